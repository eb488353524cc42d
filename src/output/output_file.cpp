#include "output/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "common/error.hpp"
#include "output/replacement.hpp"
#include "output/write_lock.hpp"

namespace lissom {

OutputFile::OutputFile(const std::filesystem::path& path, std::filesystem::path final_path)
    : final_path_(std::move(final_path)), file_(std::fopen(path.c_str(), "wb")) {
  if (file_ == nullptr) fail();
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
}

void OutputFile::write_bytes(std::span<const std::byte> bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), bytes.size(), 1, file_) != 1) fail();
}

void OutputFile::save_to_disk() {
  if (std::fflush(file_) != 0 || (::fsync(::fileno(file_)) != 0 && errno != EINVAL)) fail();
}

void OutputFile::close() {
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail();
}

void OutputFile::fail() const {
  const int cause = errno;
  const bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
  throw Error(fmt::format("cannot write {}: {}. {} another folder with -o.", final_path_.string(),
                          std::generic_category().message(cause),
                          full ? "Free some space, or choose" : "Choose"));
}

void flush_to_disk(const std::filesystem::path& file_or_folder) {
  const int descriptor = ::open(file_or_folder.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) return;
  ::fsync(descriptor);
  ::close(descriptor);
}

void flush_folder_to_disk(const std::filesystem::path& folder) {
  std::error_code ignored;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(folder, ignored))
    flush_to_disk(file);
  flush_to_disk(folder);
}

void write_whole_file(const std::filesystem::path& path, bool overwrite,
                      const std::function<void(OutputFile&)>& fill) {
  // All who write this file meet at the hidden one.
  const std::filesystem::path hidden =
      path.parent_path() /
      fmt::format(".lissom-partial-{:x}", std::filesystem::hash_value(path.filename()));
  std::error_code error;
  std::filesystem::create_directories(path.parent_path(), error);  // Opening tells of a failure.
  WriteLock lock;
  if (lock.take(hidden, false) != WriteLock::Outcome::kHeld) refuse_as_busy(path);
  try {
    if (!overwrite && is_taken(path)) {
      throw UsageError(fmt::format("{} exists. Add --force to replace it, or choose another name.",
                                   path.string()));
    }
    OutputFile file(hidden, path);
    fill(file);
    if (std::filesystem::exists(path, error)) file.save_to_disk();
    file.close();
    std::filesystem::rename(hidden, path, error);
    if (error) {
      throw Error(fmt::format("cannot write {}: {}. Choose another name with -o.", path.string(),
                              error.message()));
    }
  } catch (...) {
    std::filesystem::remove(hidden, error);
    throw;
  }
}

}  // namespace lissom
