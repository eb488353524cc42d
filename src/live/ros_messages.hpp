#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "recording/messages/motion_messages.hpp"

namespace lissom::live {

/// The motion of one frame in another. Vectors and covariances have the linear part first.
struct Odometry {
  StampedTransform pose;
  Matrix6 pose_covariance;  ///< In the parent's axes.
  Vector6 twist;            ///< In the child's axes, like the next.
  Matrix6 twist_covariance;
};

// Each gives a message in CDR.
std::string encode_odometry(const Odometry& odometry);
std::string encode_transforms(std::span<const StampedTransform> transforms);
std::string encode_cloud(const Header& header, std::span<const Vector3f> points);

}  // namespace lissom::live
