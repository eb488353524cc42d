#include "recording/messages/packet_messages.hpp"

#include <array>

#include "recording/io/words.hpp"
#include "recording/messages/message_reader.hpp"

namespace lissom {
namespace {

/// The fields round a packet in a list. Drivers have changed them and kept their types' names, so
/// the one is taken that uses up the message.
struct PacketFields {
  std::uint32_t fixed_bytes = 0;  ///< 0 if the bytes follow their count.
  bool has_size = false;          ///< It follows the bytes.
  bool has_header = false;
  bool has_flag = false;  ///< One byte, before the others.
};

constexpr std::array<PacketFields, 7> kPacketFields{{
    {.fixed_bytes = 1206},                                      // velodyne_msgs
    {.fixed_bytes = 1248},                                      // rslidar_msgs, robosense_msgs
    {.fixed_bytes = 1500, .has_size = true},                    // pandar_msgs
    {.fixed_bytes = 1500, .has_size = true, .has_flag = true},  // robosense_msgs of 2023
    {.has_size = true},                                         // hesai_lidar, hesai_ros_driver
    {.has_size = true, .has_header = true},                     // hesai_ros_driver for ROS 1
    {},                                                         // nebula_msgs
}};

Packet read_packet(MessageReader& reader, const PacketFields& fields) {
  if (fields.has_header) reader.header();
  const std::int64_t stamp_ns = reader.stamp();
  if (fields.has_flag) reader.read<std::uint8_t>();
  Bytes bytes = fields.fixed_bytes > 0 ? reader.array(fields.fixed_bytes, 1) : reader.sequence(1);
  if (fields.has_size) {
    const auto size = reader.read<std::uint32_t>();
    if (size > bytes.size()) throw Malformed("a packet is shorter than it claims");
    bytes = bytes.substr(0, size);
  }
  return {bytes, stamp_ns == 0 ? std::nullopt : std::optional(stamp_ns)};
}

bool read_packets(MessageReader reader, std::uint32_t count, const PacketFields& fields,
                  std::vector<Packet>& packets) {
  constexpr std::size_t kMostSpareBytes = 3;
  constexpr std::size_t kMostRoundAPacket = 16;
  const std::size_t each = count == 0 ? fields.fixed_bytes : reader.bytes_left() / count;
  if (fields.fixed_bytes > 0 && each - fields.fixed_bytes > kMostRoundAPacket) return false;
  packets.clear();
  try {
    while (packets.size() < count) packets.push_back(read_packet(reader, fields));
  } catch (const Malformed&) {
    return false;
  }
  return reader.bytes_left() <= kMostSpareBytes;
}

bool is_packet_list(const std::string& type) {
  return type.ends_with("/velodynescan") || type.ends_with("/pandarscan") ||
         type.ends_with("/rslidarscan") || type.ends_with("/robosensescan") ||
         type.ends_with("/udpframe") || type.ends_with("packets");
}

}  // namespace

bool is_raw_packets(const Topic& topic) {
  const std::string type = lower_case(topic.type);
  return topic.encoding == Encoding::kBare || contains(type, "packet") || is_packet_list(type);
}

std::string decode_packets(const Message& message, std::vector<Packet>& packets) {
  if (message.topic->encoding == Encoding::kBare) {
    packets.assign(1, {message.payload, message.arrival_ns});
    return {};
  }
  MessageReader reader(message);
  if (message.topic->type.ends_with("/PacketMsg")) {  // Ouster's.
    packets.assign(1, {reader.sequence(1), message.arrival_ns});
    return {};
  }
  const Header header = reader.header();
  const std::int64_t stamp_ns = header.stamp_ns == 0 ? message.arrival_ns : header.stamp_ns;
  if (message.topic->type.ends_with("/RslidarPacket")) {
    reader.array(2, 1);  // Two flags, which the packet repeats.
    packets.assign(1, {reader.sequence(1), stamp_ns});
    return header.frame;
  }
  const std::uint32_t count = reader.count_of_structs();
  if (std::ranges::none_of(kPacketFields, [&](const PacketFields& fields) {
        return read_packets(reader, count, fields, packets);
      })) {
    throw Malformed("its packets are in no layout that is known");
  }
  if (!packets.empty() && !packets.front().stamp_ns) packets.front().stamp_ns = stamp_ns;
  return header.frame;
}

}  // namespace lissom
