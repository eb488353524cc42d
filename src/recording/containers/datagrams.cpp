#include "recording/containers/datagrams.hpp"

namespace lissom {
namespace {

constexpr std::uint32_t kEthernetLink = 1;
constexpr char kUdpProtocol = 17;

/// Of the header before the IP packet.
std::optional<std::size_t> link_header_bytes(std::uint32_t link_type) {
  // clang-format off
  switch (link_type) {
    case kEthernetLink:                    return 14;
    case 0: case 108:                      return 4;   // Loopback.
    case 12: case 101: case 228: case 229: return 0;   // Bare IP.
    case 113:                              return 16;  // Linux, as `tcpdump -i any` writes it.
    case 276:                              return 20;
    default:                               return std::nullopt;
  }
  // clang-format on
}

std::optional<UdpFragment> udp_in_ip(Bytes packet) {
  constexpr std::size_t kLeastV4Bytes = 20;
  constexpr std::size_t kV6Bytes = 40;
  if (packet.size() < kLeastV4Bytes) return std::nullopt;
  const auto first = load<std::uint8_t>(packet.data());
  if (first >> 4U == 6 && packet.size() >= kV6Bytes && packet[6] == kUdpProtocol) {
    return UdpFragment{.sender = packet.substr(8, 16), .bytes = packet.substr(kV6Bytes)};
  }
  const std::size_t header_bytes = std::size_t{4} * (first & 0xFU);
  if (first >> 4U != 4 || packet[9] != kUdpProtocol || header_bytes < kLeastV4Bytes ||
      header_bytes > packet.size()) {
    return std::nullopt;
  }
  const auto flags = load<std::uint16_t>(&packet[6], true);
  UdpFragment fragment{packet.substr(12, 4), load<std::uint16_t>(&packet[4], true),
                       std::size_t{8} * (flags & 0x1FFFU), (flags & 0x2000U) == 0,
                       packet.substr(header_bytes)};
  // A checksum may follow. The last fragment is cut by the datagram's own length.
  const std::size_t stated = load<std::uint16_t>(&packet[2], true);
  if (!fragment.is_last) fragment.bytes = fragment.bytes.substr(0, stated - header_bytes);
  return fragment;
}

}  // namespace

bool is_known_link(std::uint32_t link_type) {
  return link_header_bytes(link_type).has_value();
}

std::optional<UdpFragment> udp_in(std::uint32_t link_type, Bytes frame) {
  const auto header_bytes = link_header_bytes(link_type);
  if (!header_bytes || frame.size() < *header_bytes) return std::nullopt;
  std::size_t start = *header_bytes;
  const auto has_vlan_tag = [&] {
    const Bytes type = frame.substr(start - 2, 2);
    return start + 4 <= frame.size() && (type == Bytes("\x81\x00", 2) || type == "\x88\xA8");
  };
  while (link_type == kEthernetLink && has_vlan_tag()) start += 4;
  return udp_in_ip(frame.substr(start));
}

std::optional<Bytes> Reassembly::add(const UdpFragment& fragment) {
  constexpr std::size_t kMostPartials = 32;
  constexpr std::size_t kMostFragments = 256;
  if (fragment.offset == 0 && fragment.is_last) return fragment.bytes;
  // What lost a fragment must be forgotten before its id comes round again.
  constexpr std::uint16_t kMostIdsApart = 1000;
  std::erase_if(partials_, [&](const Partial& one) {
    const auto apart = static_cast<std::uint16_t>(fragment.id - one.id + kMostIdsApart);
    return one.sender == fragment.sender && apart > 2 * kMostIdsApart;
  });
  auto partial = std::ranges::find_if(partials_, [&](const Partial& one) {
    return one.id == fragment.id && one.sender == fragment.sender;
  });
  if (partial == partials_.end()) {
    if (partials_.size() == kMostPartials) partials_.pop_front();
    partials_.push_back({std::string(fragment.sender), fragment.id, {}});
    partial = partials_.end() - 1;
  }
  if (partial->fragments.contains(fragment.offset) || partial->fragments.size() == kMostFragments) {
    *partial = {std::string(fragment.sender), fragment.id, {}};
  }
  partial->fragments.emplace(fragment.offset, fragment.bytes);
  partial->has_last = partial->has_last || fragment.is_last;
  if (!partial->has_last) return std::nullopt;
  whole_.clear();
  for (const auto& [offset, bytes] : partial->fragments) {
    if (offset != whole_.size()) return std::nullopt;
    whole_ += bytes;
  }
  partials_.erase(partial);
  return whole_;
}

}  // namespace lissom
