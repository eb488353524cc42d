#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "recording/messages/motion_messages.hpp"

namespace lissom::live {

/// The motion of one frame in another. Vectors and covariances have the linear part first.
struct Odometry {
  StampedTransform pose;
  Matrix6 pose_covariance;  ///< In the parent's axes.
  Vector6 twist;            ///< In the child's axes, like the next.
  Matrix6 twist_covariance;
};

using Guid = std::array<std::uint8_t, 16>;

struct NodeEntities {
  Guid participant;
  std::string name;
  std::vector<Guid> readers = {};
  std::vector<Guid> writers = {};
};

struct Diagnosis {
  enum Level : std::uint8_t { kOk, kWarn, kError, kStale };

  Level level = kOk;
  std::string message;
  std::vector<std::pair<std::string, std::string>> values = {};
};

/// As nav_msgs/OccupancyGrid has it.
struct Grid {
  Vector3 origin = Vector3::Zero();
  double cell_m = 0;
  std::uint32_t columns = 0;
  std::uint32_t rows = 0;
  std::string cells = {};  ///< Row by row: 0 is free, 100 occupied and −1 unknown.
};

// Each gives a message in CDR.
std::string encode_node(const NodeEntities& node, bool pads_guids);
std::string encode_diagnosis(std::int64_t stamp_ns, const Diagnosis& diagnosis);
std::string encode_grid(const Header& header, const Grid& grid);
std::string encode_pose(const Header& header, const Pose& pose, const Matrix6& covariance);
std::string encode_number(float number);
std::string encode_odometry(const Odometry& odometry);
std::string encode_transforms(std::span<const StampedTransform> transforms);
std::string encode_cloud(const Header& header, std::span<const Vector3f> points);

}  // namespace lissom::live
