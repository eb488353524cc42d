#include "output/write_lock.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "common/error.hpp"

namespace lissom {

WriteLock::Outcome WriteLock::take(const std::filesystem::path& path, bool is_folder) {
  descriptor_ = ::open(path.c_str(), O_CLOEXEC | (is_folder ? O_RDONLY : O_WRONLY | O_CREAT), 0666);
  // Any other failure shows when something is written.
  if (descriptor_ < 0) return is_folder && errno == ENOENT ? Outcome::kGone : Outcome::kHeld;
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    release();
    return Outcome::kBusy;
  }
  struct stat held {};
  struct stat named {};
  if (::fstat(descriptor_, &held) == 0 &&
      (::stat(path.c_str(), &named) != 0 || named.st_ino != held.st_ino)) {
    release();
    return Outcome::kGone;
  }
  return Outcome::kHeld;
}

void WriteLock::release() {
  if (descriptor_ >= 0) ::close(std::exchange(descriptor_, -1));
}

void refuse_as_busy(const std::filesystem::path& path) {
  throw UsageError(fmt::format(
      "{} is being written by another Lissom. Wait for that to end, or choose another with -o.",
      path.string()));
}

}  // namespace lissom
