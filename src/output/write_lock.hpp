#pragma once

#include <filesystem>

namespace lissom {

/// Keeps other writers, in any process, from a file or a folder. The system lets go of it when the
/// program dies, so none is ever stale. On a file system without locks, it keeps nobody out.
class WriteLock {
 public:
  WriteLock() = default;
  ~WriteLock() { release(); }
  WriteLock(const WriteLock&) = delete;
  WriteLock& operator=(const WriteLock&) = delete;

  enum class Outcome {
    kHeld,
    kBusy,
    kGone,  ///< Its last holder has just removed or renamed it.
  };
  /// A file is made if it is missing.
  Outcome take(const std::filesystem::path& path, bool is_folder);
  void release();

 private:
  int descriptor_ = -1;
};

/// Throws UsageError.
[[noreturn]] void refuse_as_busy(const std::filesystem::path& path);

}  // namespace lissom
