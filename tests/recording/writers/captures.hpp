#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace lissom::writers {

struct Datagram {
  std::int64_t arrival_ns = 0;
  std::string payload;
  std::uint16_t port = 2368;
  std::uint8_t sender = 201;  ///< The last number of its address.
};

struct CaptureStyle {
  enum class Link { kEthernet, kVlan, kLinuxCooked, kBareIpv6 };
  bool is_ng = false;
  bool big_endian = false;
  bool in_nanoseconds = false;
  Link link = Link::kEthernet;
  bool last_fragment_first = false;
};

/// A whole pcap or pcapng file. IPv4 cuts what is over 1480 bytes into fragments.
std::string capture(const std::vector<Datagram>& datagrams, const CaptureStyle& style = {});

}  // namespace lissom::writers
