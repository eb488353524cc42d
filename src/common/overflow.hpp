#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "common/scratch_file.hpp"

namespace lissom {

/// Where the things go that grow with the map or with time, and are seldom read. It lets a set
/// number of bytes stay in memory, and writes the rest to a scratch file. Any thread may use it.
class Overflow {
 public:
  /// If the file fails, that throws Error when it `is_required`. Otherwise all stays in memory.
  Overflow(std::filesystem::path folder, std::int64_t held_bytes, bool is_required)
      : folder_(std::move(folder)), free_bytes_(held_bytes), is_required_(is_required) {}

  /// Returns their place in the file, or nothing if the caller is to hold them.
  std::optional<std::uint64_t> take(std::span<const std::byte> bytes);
  void read(std::uint64_t offset, std::span<std::byte> bytes) const { file_->read(offset, bytes); }
  /// Undoes a take().
  void release(std::optional<std::uint64_t> offset, std::size_t bytes);

 private:
  std::filesystem::path folder_;
  std::mutex mutex_;
  std::int64_t free_bytes_;
  bool is_required_;
  bool has_failed_ = false;
  std::optional<ScratchFile> file_;
};

/// Plain values that never change, in memory or in an Overflow's file. Copies share them.
template <typename Value>
class StoredArray {
  static_assert(std::is_trivially_destructible_v<Value>);

 public:
  StoredArray() = default;
  /// Without an overflow, they stay in memory.
  StoredArray(std::vector<Value> values, std::shared_ptr<Overflow> overflow)
      : held_(std::make_shared<const Held>(std::move(values), std::move(overflow))) {}

  [[nodiscard]] std::size_t size() const { return held_ ? held_->size : 0; }
  /// The values, which are read into `buffer` if they are on disk.
  std::span<const Value> peek(std::vector<Value>& buffer) const {
    if (!held_) return {};
    if (!held_->offset) return held_->values;
    buffer.resize(size());
    held_->overflow->read(*held_->offset, std::as_writable_bytes(std::span(buffer)));
    return buffer;
  }

 private:
  struct Held {
    Held(std::vector<Value> given, std::shared_ptr<Overflow> into)
        : size(given.size()), overflow(std::move(into)) {
      if (overflow && size > 0) offset = overflow->take(std::as_bytes(std::span(given)));
      if (!offset) values = std::move(given);
    }
    ~Held() {
      if (overflow) overflow->release(offset, size * sizeof(Value));
    }
    Held(const Held&) = delete;
    Held& operator=(const Held&) = delete;

    std::size_t size;
    std::shared_ptr<Overflow> overflow;
    std::optional<std::uint64_t> offset;
    std::vector<Value> values;
  };
  std::shared_ptr<const Held> held_;
};

}  // namespace lissom
