#pragma once

#include <optional>
#include <string>
#include <vector>

#include "recording/io/folders.hpp"
#include "recording/warnings.hpp"
#include "sensors/image.hpp"

namespace lissom {

/// One entry of a Kalibr camera chain.
struct ChainCamera {
  std::string topic;
  Lens lens;
  std::optional<Pose> camera_from_imu;
  std::optional<Pose> camera_from_lidar;
  std::optional<Pose> camera_from_previous;
  double time_shift_s = 0;  ///< What to add to its stamps.
  std::string fault;        ///< Why the entry cannot be used; empty if it can.
};

struct CameraChain {
  Path file;
  std::vector<ChainCamera> cameras;
};

/// Reads the file that is `named`, or else the one *camchain*.yaml in or beside the input. With
/// none, or one that cannot be read, there are no cameras. Throws UsageError if `named` is absent.
CameraChain find_camera_chain(const std::string& named, const Path& input, Warnings& warnings);

}  // namespace lissom
