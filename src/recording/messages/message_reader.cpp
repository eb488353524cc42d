#include "recording/messages/message_reader.hpp"

#include <algorithm>

#include "recording/stamps.hpp"

namespace lissom {

MessageReader::MessageReader(const Message& message) : reader_(message.payload) {
  if (!message.fault.empty()) throw Malformed(message.fault);
  if (message.topic->encoding == Encoding::kCdr) {
    // The second byte: 0 and 1 are plain CDR, 6 and 7 plain XCDR2; the even ones are big-endian.
    const auto kind = static_cast<std::uint8_t>(reader_.take(4)[1]);
    if (kind > 1 && kind != 6 && kind != 7) throw Malformed("it is not in plain CDR");
    big_endian_ = kind % 2 == 0;
    max_alignment_ = kind > 1 ? 4 : 8;
  }
  body_size_ = reader_.rest().size();
}

Bytes MessageReader::array(std::uint64_t count, std::size_t size) {
  if (count == 0) return {};
  const std::size_t alignment = std::min(size, max_alignment_);
  const std::size_t position = body_size_ - reader_.rest().size();
  reader_.take((alignment - position % alignment) % alignment);
  return reader_.take(count * size);
}

/// XCDR2 puts the sequence's length in bytes before it (DDS-XTypes 1.3, 7.4.3.5.3). Some writers
/// leave that out, and then the two numbers do not fit each other.
std::uint32_t MessageReader::count_of_structs() {
  constexpr std::uint64_t kLeastStructBytes = 8;
  const auto first = read<std::uint32_t>();
  if (max_alignment_ != 4 || first < 4 || first > bytes_left()) return first;
  const auto count = load<std::uint32_t>(reader_.rest().data(), big_endian_);
  const bool is_length = count == 0 ? first == 4 : first >= 4 + kLeastStructBytes * count;
  return is_length ? read<std::uint32_t>() : first;
}

std::string_view MessageReader::text() {
  const Bytes bytes = sequence(1);
  return bytes.substr(0, bytes.find('\0'));
}

std::string MessageReader::frame() {
  const std::string_view name = text();
  return std::string(name.substr(name.starts_with('/') ? 1 : 0));
}

std::int64_t MessageReader::stamp() {
  const std::int64_t seconds =
      is_cdr() ? std::int64_t{read<std::int32_t>()} : std::int64_t{read<std::uint32_t>()};
  return seconds * kSecondNs + read<std::uint32_t>();
}

Header MessageReader::header() {
  if (!is_cdr()) read<std::uint32_t>();  // The sequence number.
  const std::int64_t stamp_ns = stamp();
  return {stamp_ns, frame()};
}

}  // namespace lissom
