#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

/// How an Ouster stores one beam's returns.
struct OusterProfile {
  std::string_view name;
  std::size_t pixel_bytes = 0;
  int range_bits = 0;
  std::size_t reflectivity_at = 0;
  bool is_dual = false;  ///< The second echo lies four bytes after the first.
};

/// What the metadata of any firmware tells. Lengths are in metres, and angles in radians.
struct OusterMetadata {
  std::string model;
  std::uint64_t serial_number = 0;
  OusterProfile profile;
  bool has_safety_header = false;
  std::size_t columns = 0;
  std::size_t columns_a_packet = 0;
  std::size_t imu_samples_a_packet = 0;  ///< 0 in the legacy profile, which has one.
  std::vector<double> elevations;
  std::vector<double> azimuths;
  Vector3 beam_origin = Vector3::Zero();
  Pose sensor_from_lidar;
  Pose sensor_from_imu;

  [[nodiscard]] bool is_legacy() const { return profile.name == "LEGACY"; }
  [[nodiscard]] std::size_t column_bytes() const;
  [[nodiscard]] std::size_t lidar_packet_bytes() const;
  [[nodiscard]] std::size_t imu_packet_bytes() const;
};

/// Throws Malformed.
OusterMetadata parse_ouster_metadata(std::string_view json);

}  // namespace lissom
