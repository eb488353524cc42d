#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

namespace lissom {

/// How much of this process is in memory. Zero where the system does not say.
std::size_t resident_bytes();

/// Gives memory that was freed back to the system, so that it no longer counts as resident. Buffers
/// that come and go wander through the heap's holes, and one thread does not fill another's.
class HeapTidier {
 public:
  /// Both return the resident bytes afterwards.
  double tidy();
  /// By a few per cent, times the slack. Each page that is given back costs a fault when it is
  /// used again.
  double tidy_if_grown(double slack = 1);

 private:
  double tidy_bytes_ = 0;
};

/// How much memory this process could take: what the machine has free, or the limit of its
/// container if that is less. Linux tells both in files, which are looked for under `root`.
std::optional<std::size_t> available_bytes(const std::filesystem::path& root = "/");

}  // namespace lissom
