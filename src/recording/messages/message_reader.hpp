#pragma once

#include <cstdint>
#include <string>

#include "recording/containers/container.hpp"

namespace lissom {

struct Header {
  std::int64_t stamp_ns = 0;
  std::string frame;
};

/// Reads a message's fields in order, in the encoding of ROS 1 or of ROS 2 (CDR). The two differ
/// in padding, byte order, the ends of strings and the header. Throws Malformed at any overrun.
class MessageReader {
 public:
  explicit MessageReader(const Message& message);

  template <typename Number>
  Number read() {
    return load<Number>(array(1, sizeof(Number)).data(), big_endian_);
  }
  /// The bytes of `count` numbers, each of `size` bytes.
  Bytes array(std::uint64_t count, std::size_t size);
  /// The same, where the count comes first.
  Bytes sequence(std::size_t size) { return array(read<std::uint32_t>(), size); }
  /// The count that starts a sequence of anything but numbers.
  std::uint32_t count_of_structs();
  std::string_view text();
  /// A frame's name, without the leading slash that tf ignores.
  std::string frame();
  std::int64_t stamp();
  Header header();

  [[nodiscard]] std::size_t bytes_left() const { return reader_.rest().size(); }
  [[nodiscard]] bool big_endian() const { return big_endian_; }
  [[nodiscard]] bool is_cdr() const { return max_alignment_ > 1; }

 private:
  ByteReader reader_;
  std::size_t body_size_ = 0;
  std::size_t max_alignment_ = 1;
  bool big_endian_ = false;
};

}  // namespace lissom
