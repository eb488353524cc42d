#include "recording/writers/packets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace lissom::writers {
namespace {

using Byte = std::uint8_t;
using Half = std::uint16_t;
using Word = std::uint32_t;

std::string padded(std::string bytes, std::size_t size) {
  bytes.resize(size);
  return bytes;
}

std::string hesai_header(Byte major, Byte minor, Byte lasers, Byte blocks, Byte unit_mm) {
  return "\xEE\xFF" + bytes_of(major, minor, Half{}, lasers, blocks, Byte{}, unit_mm, Half{});
}

std::string spinner_clock(const Spinner& scanner, double time_us) {
  const auto micros = static_cast<Word>(std::llround(time_us + 950'000) % 1'000'000);
  if (scanner.name.starts_with("RS")) {
    return big_endian(static_cast<Half>(micros / 1000), static_cast<Half>(micros % 1000));
  }
  if (scanner.header.starts_with('\x55')) return big_endian(micros);
  if (scanner.model == 0) return bytes_of(micros);
  return bytes_of(static_cast<Word>(std::llround(time_us + 3'599'950'000) % 3'600'000'000));
}

std::string ouster_column(const std::string& profile, int frame, int column) {
  const bool is_legacy = profile == "LEGACY";
  const std::int64_t stamp_ns = 500'000'000'000 + 100'000'000LL * (512 * frame + column) / 512;
  std::string bytes =
      bytes_of(stamp_ns, static_cast<Half>(column)) +
      (is_legacy ? bytes_of(static_cast<Half>(frame), 176 * column) : bytes_of(Half{1}));
  for (Byte beam = 0; beam < 16; ++beam) {
    const Word dual = 10'000 + (Word{beam} << 24U);
    bytes += profile.ends_with("DUAL")      ? padded(bytes_of(dual, dual), 16)
             : profile.starts_with("RNG15") ? bytes_of(Half{1250}, beam, Byte{})
                                            : padded(bytes_of(10'000, beam), 12);
  }
  return is_legacy ? bytes + bytes_of(~Word{}) : bytes;
}

std::string livox_shot(int version, int data_type, int shot) {
  const auto scale = [&](int echo) { return 1000 + 10 * (shot % 11'000) + echo; };
  const auto place = [&](int echo) {
    return bytes_of(scale(echo), 2 * scale(echo), 2 * scale(echo), Half{7});
  };
  const auto range = [&](int echo) { return bytes_of(3 * scale(echo), Half{7}); };
  const std::string angles = bytes_of(Half{4819}, Half{6343});
  if (version == 2) {
    const auto far = static_cast<Half>(scale(0) / 5);
    return data_type == 1 ? place(0) : bytes_of(static_cast<Half>(far / 2), far, far, Half{7});
  }
  const std::array<std::string, 9> shots{place(0).substr(0, 13),
                                         range(0).substr(0, 4) + angles + '\x07',
                                         place(0),
                                         range(0).insert(4, angles),
                                         place(0) + place(1),
                                         angles + range(0) + range(1),
                                         "",
                                         place(0) + place(1) + place(2),
                                         angles + range(0) + range(1) + range(2)};
  return shots.at(data_type);
}

std::string livox_package(int version, int data_type, std::int64_t stamp_ns,
                          const std::string& data) {
  const auto type = static_cast<Byte>(data_type);
  if (version == 1) return bytes_of(Byte{}, Word{5}, 0, Byte{}, type, stamp_ns) + data;
  return bytes_of(Byte{}, 77, Half{}, stamp_ns, Half{}, type, static_cast<Word>(data.size()),
                  Byte{}, 0) +
         data;
}

}  // namespace

std::vector<Spinner> spinners() {
  const std::string robosense = padded("\x55\xAA\x05\x0A\x5A\xA5\x50\xA0", 42);
  const std::string helios = padded(padded("\x55\xAA\x05\x5A", 17) + '\x01', 31) + "\x06\x01";
  // clang-format off
  return {
    {"VLP-16",      "", "\xEE",             12, 32, 3, 1206, 1200, 110.592, 0.002, '\x22', -15, 0},
    {"Puck Hi-Res", "", "\xEE",             12, 32, 3, 1206, 1200, 110.592, 0.002, '\x24', -10, 0},
    {"HDL-32E",     "", "\xEE",             12, 32, 3, 1206, 1200, 46.08,   0.002, '\x21', -30.67, 0},
    {"VLP-32C",     "", "\xEE",             12, 32, 3, 1206, 1200, 55.296,  0.004, '\x28', -25, 1.4},
    {"VLS-128",     "", "\xEE\xDD\xCC\xBB", 12, 32, 3, 1206, 1200, 55.3,    0.004, '\xA1', -11.742, 6.354},
    {"Pandar40",    "", "\xEE",             10, 40, 3, 1262, 1250, 55.56,   0.004, 0, 15, -91.042},
    {"Pandar64", padded("\xEE\xFF\x40\x06", 8), "", 6, 64, 3, 1194, 1182, 55.56,  0.004, 0, 14.882, -91.042},
    {"PandarQT", hesai_header(3, 1, 64, 4, 4),  "", 4, 64, 4, 1072, 1056, 166.67, 0.004, 0, -52.121, -81.264},
    {"XT16",     hesai_header(6, 1, 16, 8, 4),  "", 8, 16, 4, 568,  559,  50,     0.004, 0, 15, -90},
    {"XT32",     hesai_header(6, 1, 32, 8, 4),  "", 8, 32, 4, 1080, 1071, 50,     0.004, 0, 15, -90},
    {"XT32M2X",  hesai_header(6, 1, 32, 6, 5),  "", 6, 32, 4, 820,  811,  50,     0.005, 0, 19.5, -90},
    {"RS-LiDAR-16", robosense,          "\xEE", 12, 32, 3, 1248, 26, 111.1, 0.005,  0, -15, 0},
    {"Helios 5515", padded(helios, 42), "\xEE", 12, 32, 3, 1248, 26, 55.55, 0.0025, 0, 14.94, -4.07}};
  // clang-format on
}

Spinner spinner_named(const std::string& name) {
  const std::vector<Spinner> all = spinners();
  return *std::ranges::find(all, name, &Spinner::name);
}

std::vector<Datagram> spinner_packets(const Spinner& scanner, double seconds) {
  const auto half = [&](double value) {
    const auto rounded = static_cast<Half>(std::llround(value) % 36'000);
    return scanner.header.starts_with('\x55') ? big_endian(rounded) : bytes_of(rounded);
  };
  const int banks = std::max(1, static_cast<int>(scanner.flags.size()));
  const int firings = scanner.blocks / banks;
  std::vector<Datagram> packets;
  for (int first = 0; first * scanner.firing_us < 1e6 * seconds; first += firings) {
    std::string packet = scanner.header;
    for (int block = 0; block < scanner.blocks; ++block) {
      const int firing = first + block / banks;
      if (!scanner.flags.empty()) packet += {'\xFF', scanner.flags[block % banks]};
      packet += half(0.36 * firing * scanner.firing_us);
      for (int i = 0; i < scanner.returns; ++i) {
        const auto place = static_cast<char>(block % banks * scanner.returns + i);
        packet += padded(half(10 / scanner.unit_m) + place, scanner.return_bytes);
      }
    }
    packet.resize(scanner.packet_bytes);
    packet.replace(scanner.clock_at, 4, spinner_clock(scanner, first * scanner.firing_us));
    if (scanner.model != 0) packet.back() = scanner.model;
    packets.push_back({at(1e-6 * first * scanner.firing_us), packet});
  }
  return packets;
}

Datagram robosense_status() {
  std::string status = padded({"\xA5\xFF\x00\x5A\x11\x11\x55\x55", 8}, 468);
  for (int degrees = -20; degrees < 12; ++degrees) {
    status += big_endian(degrees < 0, static_cast<Half>(100 * std::abs(degrees)));
  }
  return {at(0), padded(status, 1248), 7788};
}

std::vector<Event> packet_events(const std::vector<Datagram>& packets, const std::string& type,
                                 std::size_t count) {
  std::vector<Event> events;
  for (auto first = packets.begin(); packets.end() - first >= static_cast<int>(count);) {
    const auto last = first + static_cast<int>(count);
    const auto write = [type, some = std::vector(first, last)](Fields& fields) {
      if (type.ends_with("/PacketMsg")) return void(fields.blob(some[0].payload));
      fields.header(some.back().arrival_ns, "scanner");
      if (type.ends_with("/RslidarPacket")) return void(fields.put(Half{}).blob(some[0].payload));
      fields.put(static_cast<Word>(some.size()));
      for (const Datagram& one : some) {
        fields.stamp(one.arrival_ns);
        const auto size = static_cast<Word>(one.payload.size());
        if (type.ends_with("/UdpFrame")) {
          fields.blob(one.payload).put(size);
        } else if (type.starts_with("pandar_msgs")) {
          fields.bytes(padded(one.payload, 1500)).put(size);
        } else {
          fields.bytes(one.payload);
        }
      }
    };
    events.push_back(
        {fmt::format("/packets{}", first->port), type, (last - 1)->arrival_ns + 100'000, write});
    first = last;
  }
  return events;
}

std::string ouster_metadata(const std::string& profile, int serial_number) {
  return fmt::format(
      R"({{"sensor_info": {{"prod_line": "OS-1-16", "prod_sn": "{}"}}, "beam_intrinsics": {{
      "beam_altitude_angles": [15, 13, 11, 9, 7, 5, 3, 1, -1, -3, -5, -7, -9, -11, -13, -15],
      "beam_azimuth_angles": [3, 1, -1, -3, 3, 1, -1, -3, 3, 1, -1, -3, 3, 1, -1, -3],
      "lidar_origin_to_beam_origin_mm": 15.8}}, "imu_intrinsics": {{
      "imu_to_sensor_transform": [1, 0, 0, 6, 0, 1, 0, -12, 0, 0, 1, 8, 0, 0, 0, 1]}},
      "lidar_data_format": {{"columns_per_frame": 512, "udp_profile_lidar": "{}"}}}})",
      serial_number, profile);
}

std::vector<Datagram> ouster_packets(const std::string& profile, double seconds) {
  std::vector<Datagram> packets;
  for (int first = 0; first < 5120 * seconds; first += 16) {
    const std::int64_t time_ns = 100'000'000LL * first / 512;
    const int frame = first / 512;
    std::string packet;
    for (int i = 0; i < 16; ++i) packet += ouster_column(profile, frame, first % 512 + i);
    if (profile != "LEGACY") {
      packet.insert(
          0, padded(bytes_of(Half{1}, static_cast<Half>(frame), Half{}, Byte{}, 122'000), 32));
      packet.append(32, '\0');
    }
    packets.push_back({kEpochNs + time_ns, packet, 7502});
    if (first % 64 != 0) continue;
    const std::int64_t own_ns = 500'000'000'000 + time_ns;
    packets.push_back({kEpochNs + time_ns,
                       bytes_of(own_ns, own_ns, own_ns, 0.0F, 0.0F, 1.0F, 0.0F, 0.0F, 1.0F), 7503});
  }
  return packets;
}

std::string lvx(int version, int data_type, double seconds) {
  const int shots = version == 2 ? 96 : std::array{100, 100, 96, 96, 48, 48, 0, 30, 30}[data_type];
  std::string file =
      padded("livox_tech", 16) +
      bytes_of(static_cast<Byte>(version), Byte{version == 1}, Half{}, 0xAC0EA767, 50, Byte{1}) +
      std::string(version == 2 ? 63 : 59, '\0');
  const std::string readings = bytes_of(0.0F, 0.0F, 0.25F, 0.0F, 0.0F, 1.0F);
  for (std::int64_t frame = 0, shot = 0; static_cast<double>(shot) < 1e5 * seconds; ++frame) {
    std::string body;
    for (int i = 0; i < 5; ++i, shot += shots) {
      const std::int64_t stamp_ns = 500'000'000'000 + 10'000 * shot;
      std::string data;
      for (int j = 0; j < shots; ++j)
        data += livox_shot(version, data_type, static_cast<int>(shot) + j);
      body += livox_package(version, data_type, stamp_ns, data);
      if (version == 1 && i == 0) body += livox_package(version, 6, stamp_ns, readings);
    }
    file += bytes_of(file.size(), file.size() + 24 + body.size(), frame) + body;
  }
  return file;
}

}  // namespace lissom::writers
