#include "common/scratch_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <string>
#include <utility>

#include "common/error.hpp"

namespace lissom {
namespace {

/// Calls pread or pwrite until all is moved. Returns the cause of a failure, or zero.
template <typename Byte, typename Move>
int move_all(Move move, int descriptor, std::span<Byte> bytes, std::uint64_t offset) {
  while (!bytes.empty()) {
    const ssize_t moved = move(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return moved == 0 ? EIO : errno;
    bytes = bytes.subspan(moved);
    offset += moved;
  }
  return 0;
}

}  // namespace

ScratchFile::ScratchFile(std::filesystem::path folder) : folder_(std::move(folder)) {
  // A mistake shows at once, not hours later when memory runs short.
  if (!folder_.empty()) open();
}

ScratchFile::~ScratchFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

void ScratchFile::open() {
  std::error_code error;
  if (folder_.empty()) folder_ = std::filesystem::temp_directory_path(error);
  if (error) fail(error.value());
  std::string name = folder_ / ".lissom-tiles-XXXXXX";
  descriptor_ = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor_ < 0) fail(errno);
  unlink(name.c_str());
}

std::uint64_t ScratchFile::take_place(std::size_t bytes) {
  const auto gap = gaps_.lower_bound(bytes);
  if (gap == gaps_.end()) return std::exchange(end_, end_ + bytes);
  const auto [size, offset] = *gap;
  gaps_.erase(gap);
  if (size > bytes) release(offset + bytes, size - bytes);
  return offset;
}

std::uint64_t ScratchFile::write(std::span<const std::byte> bytes) {
  if (descriptor_ < 0) open();
  const std::uint64_t offset = take_place(bytes.size());
  if (const int cause = move_all(pwrite, descriptor_, bytes, offset)) fail(cause);
  return offset;
}

void ScratchFile::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  if (const int cause = move_all(pread, descriptor_, bytes, offset)) fail(cause);
}

void ScratchFile::fail(int cause) const {
  const bool is_full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
  throw Error(
      fmt::format("cannot keep the part of the map that does not fit in memory in {}: {}. {} "
                  "map.scratch_folder to another folder.",
                  folder_.empty() ? "the temporary folder" : folder_.string(),
                  std::generic_category().message(cause),
                  is_full ? "Free some space, raise --max-memory, or set" : "Set"));
}

}  // namespace lissom
