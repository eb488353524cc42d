#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace lissom {

/// The folders of the control groups that limit this process, as in a container: its own and those
/// above it, in both versions. `controller` is "cpu" or "memory". Not all of them need exist.
std::vector<std::filesystem::path> control_groups(std::string_view controller,
                                                  const std::filesystem::path& root);

}  // namespace lissom
