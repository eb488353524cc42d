#pragma once

#include <vector>

#include "recording/bags/frame_tree.hpp"
#include "recording/points/sweep_timing.hpp"
#include "recording/stream/imu_units.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// How a bag is to be read, as found from its topics and its first seconds.
struct BagPlan {
  Overview overview;
  const Topic* lidar = nullptr;
  const Topic* imu = nullptr;
  SweepTiming timing;
  ImuConversion imu_conversion;
  std::vector<FrameLink> mount;  ///< Empty unless the LiDAR turns on one.
};

BagPlan plan_bag(Container& bag, const Settings& settings, Warnings& warnings);

}  // namespace lissom
