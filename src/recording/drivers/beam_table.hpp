#pragma once

#include <span>
#include <string_view>
#include <vector>

namespace lissom {

/// Where one laser of a spinning scanner points, and where its beam starts.
struct Beam {
  float elevation_deg = 0;
  float azimuth_deg = 0;  ///< Clockwise from the encoder's angle, seen from above.
  float height_m = 0;
  float left_m = 0;
  float range_offset_m = 0;
  /// An HDL-64E has other offsets at close range, one for each level axis. 0 if it has none.
  float near_offset_sideways_m = 0;
  float near_offset_forward_m = 0;
};

/// The azimuths repeat, if they are fewer.
std::vector<Beam> beams_at(std::span<const float> elevations_deg,
                           std::span<const float> azimuths_deg = {});

/// Reads Velodyne's YAML file for ROS, or rows of elevation and azimuth in degrees, which may start
/// with the laser's number, as Hesai's and RoboSense's files do. Throws Malformed.
std::vector<Beam> parse_beams(std::string_view text);

}  // namespace lissom
