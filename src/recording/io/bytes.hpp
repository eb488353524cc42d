#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "common/error.hpp"

namespace lissom {

static_assert(std::endian::native == std::endian::little);

using Bytes = std::string_view;

/// Of a message, an unpacked chunk or a scan: far above what sensors and recorders produce.
constexpr std::uint64_t kMaxBlockBytes = 1U << 30U;

/// Data that breaks its format. The text gives the cause; whoever knows the file's name adds it.
class Malformed : public Error {
 public:
  using Error::Error;
};

/// Data that passes kMaxBlockBytes.
class TooLarge : public Malformed {
 public:
  TooLarge() : Malformed("it is larger than the limit of 1 GiB") {}
};

/// Reads a number at any alignment. Left to itself, the compiler calls it for every point.
template <typename Number>
[[gnu::always_inline]] inline Number load(const char* place, bool big_endian = false) {
  std::array<char, sizeof(Number)> bytes{};
  std::memcpy(bytes.data(), place, sizeof(Number));
  if (big_endian) std::ranges::reverse(bytes);
  return std::bit_cast<Number>(bytes);
}

/// Walks through little-endian data, and throws Malformed rather than pass its end.
class ByteReader {
 public:
  explicit ByteReader(Bytes bytes) : rest_(bytes) {}

  Bytes take(std::uint64_t size) {
    if (size > rest_.size()) throw Malformed("a length runs past the end of the data");
    const Bytes taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }
  template <typename Number>
  Number read() {
    return load<Number>(take(sizeof(Number)).data());
  }
  /// Bytes that follow their own 32-bit count.
  Bytes counted() { return take(read<std::uint32_t>()); }

  [[nodiscard]] Bytes rest() const { return rest_; }
  [[nodiscard]] bool done() const { return rest_.empty(); }

 private:
  Bytes rest_;
};

}  // namespace lissom
