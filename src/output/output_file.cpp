#include "output/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "common/error.hpp"
#include "output/replacement.hpp"

namespace lissom {

OutputFile::OutputFile(const std::filesystem::path& path, std::filesystem::path final_path)
    : path_(path), final_path_(std::move(final_path)), file_(std::fopen(path.c_str(), "wb")) {
  if (file_ == nullptr) fail();
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
}

void OutputFile::write_bytes(std::span<const std::byte> bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), bytes.size(), 1, file_) != 1) fail();
}

void OutputFile::rewrite_start(std::string_view bytes) {
  if (std::fseek(file_, 0, SEEK_SET) != 0) fail();
  write(bytes);
  flush();
}

void OutputFile::flush() {
  if (std::fflush(file_) != 0 || std::fseek(file_, 0, SEEK_END) != 0) fail();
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

std::filesystem::path hidden_name_for(const std::filesystem::path& path) {
  return path.parent_path() /
         fmt::format(".lissom-partial-{:x}", std::filesystem::hash_value(path.filename()));
}

PendingFile::PendingFile(std::filesystem::path path, bool overwrite)
    : path_(std::move(path)), hidden_(hidden_name_for(path_)) {
  std::error_code ignored;
  std::filesystem::create_directories(path_.parent_path(), ignored);  // Opening tells of a failure.
  if (lock_.take(hidden_, false) != WriteLock::Outcome::kHeld) refuse_as_busy(path_);
  try {
    if (!overwrite && is_taken(path_)) {
      throw UsageError(fmt::format("{} exists. Add --force to replace it, or choose another name.",
                                   path_.string()));
    }
    file_.emplace(hidden_, path_);
  } catch (...) {
    discard();
    throw;
  }
}

PendingFile::~PendingFile() {
  discard();
}

void PendingFile::discard() {
  std::error_code ignored;
  if (!hidden_.empty()) std::filesystem::remove(hidden_, ignored);
}

void PendingFile::close() {
  if (!file_) return;
  if (is_taken(path_)) file_->save_to_disk();
  file_->close();
  file_.reset();
}

void PendingFile::commit() {
  close();
  std::error_code error;
  std::filesystem::rename(hidden_, path_, error);
  if (error) {
    throw Error(fmt::format("cannot write {}: {}. Choose another name with -o.", path_.string(),
                            error.message()));
  }
  hidden_.clear();
}

void commit_all(std::list<PendingFile>& files) {
  for (PendingFile& file : files) file.close();
  for (PendingFile& file : files) file.commit();
}

void write_whole_file(const std::filesystem::path& path, bool overwrite,
                      const std::function<void(OutputFile&)>& fill) {
  PendingFile pending(path, overwrite);
  fill(pending.file());
  pending.commit();
}

}  // namespace lissom
