#pragma once

#include <string>

#include "recording/messages/message_reader.hpp"
#include "recording/points/point_table.hpp"

namespace lissom {

/// PointCloud2, or Livox's CustomMsg.
bool is_cloud(const Topic& topic);
/// LaserScan or MultiEchoLaserScan.
bool is_line_scan(const Topic& topic);
bool is_multi_echo(const Topic& topic);
/// Any of these.
bool is_lidar(const Topic& topic);

struct LidarMessage {
  Header header;
  PointTable points;      ///< Refers to the message's payload, or to the scratch space.
  std::uint8_t unit = 0;  ///< Livox's id, which tells the scanners on one topic apart.
};

/// Decodes any of those types. Throws Malformed.
LidarMessage decode_lidar(const Message& message, std::string& scratch);

}  // namespace lissom
