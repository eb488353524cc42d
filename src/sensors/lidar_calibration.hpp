#pragma once

#include <optional>
#include <string>

#include "geometry/pose.hpp"
#include "sensors/intrinsics.hpp"

namespace lissom {

/// What has been learnt of one of a rig's LiDARs, against the first.
struct LidarCalibration {
  std::string name;
  std::optional<Pose> first_from_lidar = {};  ///< Nothing if it was not found, and so not used.
  double lag_s = 0;                           ///< Positive when its stamps are late.
  double intensity_gain = 1;
  Intrinsics intrinsics = {};  ///< Those of the first are MapperSummary::intrinsics.
};

}  // namespace lissom
