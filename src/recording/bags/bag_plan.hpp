#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "recording/bags/frame_tree.hpp"
#include "recording/bags/wheel_plan.hpp"
#include "recording/points/sweep_timing.hpp"
#include "recording/stream/imu_units.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

struct PlannedCamera {
  std::shared_ptr<const Camera> camera;
  std::int64_t clock_shift_ns = 0;
};

/// How one LiDAR's sweeps are to be read.
struct PlannedLidar {
  const Topic* topic = nullptr;
  SharedTopic shared = {};
  std::size_t unit = 0;  ///< On that topic.
  SweepTiming timing = {};
  std::int64_t clock_shift_ns = 0;        ///< To the first one's clock.
  std::string frame = {};                 ///< In which the returns are given.
  std::vector<FrameLink> mount = {};      ///< Empty unless it rotates on one.
  std::vector<FrameLink> placement = {};  ///< Empty unless the clouds come in a world frame.
};

/// How a bag is to be read, as found from its topics and its first seconds.
struct BagPlan {
  Overview overview;
  PlannedLidar lidar;  ///< The first. It has no topic if there is none.
  std::vector<PlannedLidar> other_lidars;
  std::optional<WheelReader> wheels;
  const Topic* imu = nullptr;
  const Topic* gnss = nullptr;
  bool fixes_are_above_sea = false;
  std::vector<std::string>
      other_imu_frames;     ///< Of further IMUs on that topic, which are not used.
  TopicNames by_arrival;    ///< Their stamps are useless.
  Deinterleaver imu_turns;  ///< For further IMUs that share its frame too.
  ImuConversion imu_conversion;
  FrameTree frames;
  std::map<std::string, PlannedCamera> cameras;  ///< By topic.
};

/// `input` is what the user named, if anything.
BagPlan plan_bag(Container& bag, const std::filesystem::path& input, const Settings& settings,
                 Warnings& warnings);

}  // namespace lissom
