#include "common/overflow.hpp"

#include "common/error.hpp"

namespace lissom {

std::optional<std::uint64_t> Overflow::take(std::span<const std::byte> bytes) {
  const std::scoped_lock lock(mutex_);
  if (std::ssize(bytes) > free_bytes_ && !has_failed_) {
    try {
      if (!file_) file_.emplace(folder_);
      return file_->write(bytes);
    } catch (const Error&) {
      if (is_required_) throw;
      has_failed_ = true;
    }
  }
  free_bytes_ -= std::ssize(bytes);
  return {};
}

void Overflow::release(std::optional<std::uint64_t> offset, std::size_t bytes) {
  const std::scoped_lock lock(mutex_);
  if (offset) {
    file_->release(*offset, bytes);
  } else {
    free_bytes_ += static_cast<std::int64_t>(bytes);
  }
}

}  // namespace lissom
