#include "recording/io/byte_source.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace lissom {
namespace {

/// One read serves many small records, yet wastes little of a large payload that is skipped.
constexpr std::uint64_t kMinReadBytes = 16'384;

}  // namespace

Bytes ByteSource::view(std::uint64_t offset, std::uint64_t length) {
  if (offset > size() || length > size() - offset) throw Malformed("the data ends too early");
  if (length > kMaxBlockBytes) throw TooLarge();
  return fetch(offset, length);
}

Bytes ByteSource::view_up_to(std::uint64_t offset, std::uint64_t length) {
  return offset < size() ? view(offset, std::min(length, size() - offset)) : Bytes();
}

void InputFile::open(const std::filesystem::path& path) {
  if (descriptor_ >= 0) ::close(std::exchange(descriptor_, -1));
  path_ = path;
  buffered_from_ = buffered_to_ = 0;
  std::error_code failure;
  size_ = std::filesystem::file_size(path_, failure);
  if (!failure) {
    descriptor_ = ::open(path_.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor_ < 0) failure.assign(errno, std::generic_category());
  }
  if (failure) {
    throw Error(fmt::format("{} cannot be opened: {}. Check the path and its permissions.",
                            path_.string(), failure.message()));
  }
}

InputFile::~InputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

Bytes InputFile::fetch(std::uint64_t offset, std::uint64_t length) {
  if (offset < buffered_from_ || offset + length > buffered_to_) {
    const std::uint64_t wanted = std::min(std::max(length, kMinReadBytes), size_ - offset);
    if (buffer_.size() < wanted) buffer_.resize(wanted);
    buffered_from_ = buffered_to_ = offset;
    for (std::uint64_t have = 0; have < wanted; have = buffered_to_ - offset) {
      const ssize_t got =
          ::pread(descriptor_, &buffer_[have], wanted - have, static_cast<off_t>(buffered_to_));
      if (got < 0 && errno == EINTR) continue;
      if (got <= 0) {
        throw Error(fmt::format("{} cannot be read: {}. Check the disk, or copy the file again.",
                                path_.string(),
                                got == 0 ? "it shrank" : std::generic_category().message(errno)));
      }
      buffered_to_ += static_cast<std::uint64_t>(got);
    }
  }
  return Bytes{buffer_}.substr(offset - buffered_from_, length);
}

}  // namespace lissom
