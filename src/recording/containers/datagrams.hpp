#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>

#include "recording/io/bytes.hpp"

namespace lissom {

constexpr std::size_t kUdpHeaderBytes = 8;

/// A UDP datagram with its header, or a fragment of one.
struct UdpFragment {
  Bytes sender;  ///< Its address, of 4 or 16 bytes.
  std::uint16_t id = 0;
  std::size_t offset = 0;
  bool is_last = true;
  Bytes bytes;
};

bool is_known_link(std::uint32_t link_type);

/// Nothing if the frame holds anything else. Of IPv6, only whole datagrams are found.
std::optional<UdpFragment> udp_in(std::uint32_t link_type, Bytes frame);

/// Puts fragments together again, in whatever order they come (RFC 791).
class Reassembly {
 public:
  /// The datagram that this fragment completes. It is valid until the next call.
  std::optional<Bytes> add(const UdpFragment& fragment);

 private:
  struct Partial {
    std::string sender;
    std::uint16_t id = 0;
    std::map<std::size_t, std::string> fragments;  ///< By their offsets.
    bool has_last = false;
  };

  std::deque<Partial> partials_;
  std::string whole_;
};

}  // namespace lissom
