#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

struct InputTotals {
  double seconds = 0;
  std::int64_t sweeps = 0;
  std::int64_t points = 0;  ///< Returns that are finite and not at the origin.
  std::int64_t imu_samples = 0;
  std::int64_t images = 0;
  std::int64_t fixes = 0;
  std::int64_t odometry_samples = 0;
};

/// A frame that is rigid with the LiDAR, such as a camera's or a robot's base.
struct RigFrame {
  std::string name;
  Pose sensor_from_frame;  ///< In the frame of the LiDAR's returns,
  bool is_on_imu = false;  ///< or else in the IMU's.
};

struct TopicSummary {
  std::string name;
  std::string type;
  std::int64_t messages = 0;
};

/// One thing that a run would use or assume, in plain words: {"point times", "field t, in ns"}.
struct Finding {
  std::string subject;
  std::string text;
};

struct RecordingDescription {
  std::string format;
  InputTotals totals;
  std::vector<TopicSummary> topics;
  std::vector<Finding> findings;
  std::vector<std::string> warnings;
};

}  // namespace lissom
