#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

static_assert(std::endian::native == std::endian::little,
              "Values are written as they lie in memory");

/// Lays values end to end, for a binary file.
class ByteRows {
 public:
  /// It takes exactly this many bytes.
  explicit ByteRows(std::size_t bytes) : bytes_(bytes), end_(bytes_.data()) {}
  ByteRows(const ByteRows&) = delete;
  ByteRows& operator=(const ByteRows&) = delete;

  template <typename... Values>
  void put(const Values&... values) {
    ((std::memcpy(end_, &values, sizeof values), end_ += sizeof values), ...);
  }
  /// A field of a fixed width, filled up with zeros.
  void put_text(std::string_view text, std::size_t width) {
    std::ranges::copy(std::as_bytes(std::span(text).first(std::min(width, text.size()))), end_);
    end_ += width;
  }
  void skip(std::size_t zeros) { end_ += zeros; }

  [[nodiscard]] std::span<const std::byte> bytes() const { return bytes_; }
  [[nodiscard]] std::string text() const {
    return {reinterpret_cast<const char*>(bytes_.data()), bytes_.size()};
  }  // NOLINT(*-reinterpret-cast)

 private:
  std::vector<std::byte> bytes_;
  std::byte* end_;
};

}  // namespace lissom
