#pragma once

#include <filesystem>
#include <optional>

namespace lissom {

/// The container's CPU quota in cores, rounded up, if there is one. Linux tells it in files, which
/// are looked for under `root`.
std::optional<int> cpu_quota(const std::filesystem::path& root = "/");

/// How many threads can work at once: the cores that this process may run on, or its quota if that
/// is less. More would use the quota up early in each period, and then all stand still.
int usable_cores();

}  // namespace lissom
