#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "recording/containers/container.hpp"

namespace lissom {

/// What a scanner sent in one datagram. Spare bytes may follow.
struct Packet {
  Bytes bytes;
  std::optional<std::int64_t> stamp_ns;  ///< As the driver or the recorder gave it.
};

/// Whether it is of a type in which some driver or capture keeps a scanner's packets.
bool is_raw_packets(const Topic& topic);

/// Replaces `packets` by those of a message on such a topic. Returns the frame that it names, if it
/// names one. Throws Malformed.
std::string decode_packets(const Message& message, std::vector<Packet>& packets);

}  // namespace lissom
