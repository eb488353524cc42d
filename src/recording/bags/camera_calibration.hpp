#pragma once

#include <map>
#include <optional>
#include <string>

#include "recording/bags/look_ahead.hpp"
#include "recording/cameras/camera_choice.hpp"
#include "recording/cameras/kalibr.hpp"

namespace lissom {

/// How the sensors of a bag are joined.
struct RigFrames {
  FrameTree tree;
  std::string lidar;  ///< The frame in which the returns are given.
  std::string imu;    ///< Empty when no IMU is used.
  std::optional<Pose> imu_from_lidar;
};

/// All that a bag and the files beside it say of its cameras.
struct CameraClues {
  RigFrames frames;
  std::map<std::string, CameraInfo> infos;  ///< By topic.
  std::map<std::string, CameraLookAhead> images;
  CameraChain chain;
};

struct CalibratedSeries : ImageSeries {
  double time_shift_s = 0;  ///< What to add to the stamps.
};

/// Finds the lens and the pose for one of the image topics. A Kalibr file goes before the bag.
CalibratedSeries calibrate(const std::string& topic, const CameraClues& clues, Warnings& warnings);

/// Whether the topic has one of the names that ROS gives to a camera's own images.
bool is_camera_output(const std::string& topic);

}  // namespace lissom
