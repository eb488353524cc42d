#pragma once

#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

/// Whether the beams fan out as those of KITTI's Velodyne HDL-64E do. Other data sets borrow
/// KITTI's layout, and must not get its correction.
bool has_kitti_beams(const std::vector<LidarReturn>& returns);

/// Raises every return by 0.205°, the known error of that scanner's calibration.
void correct_kitti_elevation(std::vector<LidarReturn>& returns);

/// A raw scan starts at the rear and rotates clockwise, seen from above.
void time_kitti_raw(std::vector<LidarReturn>& returns, double duration_s);

/// Numbers them from the lowest up. A scan is stored ring by ring from the top, each from straight
/// ahead to the left. One that is not keeps laser 0.
void label_kitti_lasers(std::vector<LidarReturn>& returns);

}  // namespace lissom
