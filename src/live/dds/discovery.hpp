#pragma once

#include <string>

namespace lissom::live {

/// What the environment says of how ROS 2 nodes find each other. An unset variable is empty.
struct Discovery {
  static Discovery from_environment();

  /// Throws UsageError unless it is a domain's number.
  [[nodiscard]] unsigned domain_id() const;
  /// For Cyclone DDS. Throws UsageError if the variables are wrong, or contradict each other.
  [[nodiscard]] std::string configuration() const;
  /// Why the robot's nodes will not be heard. Empty if nothing says so.
  [[nodiscard]] std::string obstacle() const;

  std::string domain = {};          ///< ROS_DOMAIN_ID
  std::string localhost_only = {};  ///< ROS_LOCALHOST_ONLY
  std::string range = {};           ///< ROS_AUTOMATIC_DISCOVERY_RANGE
  std::string static_peers = {};    ///< ROS_STATIC_PEERS
  std::string server = {};          ///< ROS_DISCOVERY_SERVER
  std::string middleware = {};      ///< RMW_IMPLEMENTATION
  std::string distribution = {};    ///< ROS_DISTRO
  std::string cyclone = {};         ///< CYCLONEDDS_URI
};

}  // namespace lissom::live
