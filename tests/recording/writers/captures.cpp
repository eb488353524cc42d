#include "recording/writers/captures.hpp"

#include <algorithm>
#include <array>

#include "recording/writers/messages.hpp"

namespace lissom::writers {
namespace {

using Link = CaptureStyle::Link;
using Half = std::uint16_t;
using Word = std::uint32_t;

std::vector<std::string> ip_packets(const Datagram& datagram, Half id, const CaptureStyle& style) {
  const auto length = static_cast<Half>(8 + datagram.payload.size());
  const std::string udp = big_endian(Half{10000}, datagram.port, length, Half{}) + datagram.payload;
  if (style.link == Link::kBareIpv6) {
    return {big_endian(Word{6} << 28U, length, '\x11', '\x40') +
            std::string(32, static_cast<char>(datagram.sender)) + udp};
  }
  std::vector<std::string> packets;
  for (std::size_t offset = 0; offset < udp.size(); offset += 1480) {
    const std::string part = udp.substr(offset, 1480);
    const std::size_t more = offset + part.size() < udp.size() ? 0x2000 : 0;
    packets.push_back(big_endian('\x45', '\0', static_cast<Half>(20 + part.size()), id,
                                 static_cast<Half>(more + offset / 8), '\x40', '\x11', Half{},
                                 Word{0xC0A80100} + datagram.sender, ~Word{}) +
                      part);
  }
  if (style.last_fragment_first) std::ranges::reverse(packets);
  return packets;
}

std::string link_header(Link link) {
  if (link == Link::kBareIpv6) return "";
  return std::string(link == Link::kLinuxCooked ? 14 : 12, '\x02') +
         (link == Link::kVlan ? big_endian(Half{0x8100}, Half{5}) : "") + big_endian(Half{0x0800});
}

}  // namespace

std::string capture(const std::vector<Datagram>& datagrams, const CaptureStyle& style) {
  const auto numbers = [&](auto... values) {
    return style.big_endian ? big_endian(values...) : bytes_of(values...);
  };
  const auto block = [&](Word kind, std::string body) {
    body.resize((body.size() + 3) / 4 * 4);
    const auto size = static_cast<Word>(12 + body.size());
    return numbers(kind, size) + body + numbers(size);
  };
  const Word link = std::array{1, 1, 113, 229}[static_cast<std::size_t>(style.link)];
  const std::int64_t tick_ns = style.in_nanoseconds ? 1 : 1000;
  std::string file =
      numbers(style.in_nanoseconds ? 0xA1B23C4D : 0xA1B2C3D4, Half{2}, Half{4}, 0, 0, 65535, link);
  if (style.is_ng) {
    const std::string resolution = style.in_nanoseconds ? numbers(Half{9}, Half{1}, '\x09') : "";
    file = block(0x0A0D0D0A, numbers(0x1A2B3C4D, Half{1}, Half{0}, std::int64_t{-1})) +
           block(1, numbers(static_cast<Half>(link), Half{}, 65535) + resolution);
  }
  Half id = 0;
  for (const Datagram& datagram : datagrams) {
    for (const std::string& packet : ip_packets(datagram, ++id, style)) {
      const std::string frame = link_header(style.link) + packet;
      const auto size = static_cast<Word>(frame.size());
      const std::int64_t ticks = datagram.arrival_ns / tick_ns;
      const std::int64_t second = 1'000'000'000 / tick_ns;
      file += style.is_ng ? block(6, numbers(0, static_cast<Word>(ticks >> 32),
                                             static_cast<Word>(ticks), size, size) +
                                         frame)
                          : numbers(static_cast<Word>(ticks / second),
                                    static_cast<Word>(ticks % second), size, size) +
                                frame;
    }
  }
  return file;
}

}  // namespace lissom::writers
