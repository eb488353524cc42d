#pragma once

#include <cstdint>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

/// A return, transformed with the final pose of its own instant.
struct DeskewedPoint {
  Vector3f position;  ///< Relative to DeskewedPoints::origin, in the map's axes.
  Vector3f beam;      ///< From the LiDAR to the return, in the map's axes; its length is the range.
  float intensity = 0;
  std::uint8_t lidar = 0;
};

/// The returns of one or more marginalised intervals: a few tenths of a second.
struct DeskewedPoints {
  double time_s = 0;                 ///< Since the start.
  Vector3 origin = Vector3::Zero();  ///< Near the LiDAR, so that floats are precise enough.
  std::vector<DeskewedPoint> points;
  float slant_m = 0;  ///< See Slice::slant_m.
  Vector3 up = Vector3::UnitZ();
};

}  // namespace lissom
