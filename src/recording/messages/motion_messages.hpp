#pragma once

#include <string>
#include <vector>

#include "recording/messages/message_reader.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

bool is_imu(const Topic& topic);
bool is_transforms(const Topic& topic);
bool is_odometry(const Topic& topic);

struct ImuMessage {
  std::string frame;
  ImuSample sample;  ///< In the driver's units, and on its clock.
};

struct StampedTransform {
  std::int64_t stamp_ns = 0;
  std::string parent;
  std::string child;
  Pose parent_from_child;
};

struct OdometryMessage {
  StampedTransform pose;
  Vector6 twist = Vector6::Zero();  ///< Linear and then angular, in the child's axes.
};

// All throw Malformed.
OdometryMessage decode_odometry(const Message& message);
/// A PoseWithCovarianceStamped, which names no child.
StampedTransform decode_pose(const Message& message);
ImuMessage decode_imu(const Message& message);
/// Entries that are no rigid motion are left out.
std::vector<StampedTransform> decode_transforms(const Message& message);

}  // namespace lissom
