#pragma once

#include "archive/saved_map.hpp"
#include "export/frame.hpp"
#include "export/job.hpp"

namespace lissom::exports {

/// A trajectory, from a saved map or from a result folder that has none.
struct SolvedPoses {
  explicit SolvedPoses(const SavedMap& map);
  explicit SolvedPoses(const std::filesystem::path& result);

  std::filesystem::path folder;
  std::vector<BodyState> states;
  std::vector<MappedRecording> recordings;
  std::optional<Pose> imu_from_lidar;  ///< Only if the body is the IMU.
};

/// As TUM's file or KITTI's, by the ending.
void write_poses(SolvedPoses poses, const Frame& frame, Job& job);

}  // namespace lissom::exports
