#pragma once

#include <cstdint>

#include "geometry/pose.hpp"

namespace lissom {

/// Where the body was at one instant, how it moved, and how well that is known.
struct BodyState {
  std::int64_t stamp_ns = 0;  ///< On the LiDAR's clock.
  Pose world_from_body;
  Vector3 velocity_m_s = Vector3::Zero();  ///< Of the body's origin, in the world's axes.
  /// Of the pose's error: position (m), then a small rotation (rad), both in the world's axes.
  Matrix6 covariance = Matrix6::Zero();
  /// In a map of several, the index of its own in SavedMapSummary::recordings.
  std::uint32_t recording = 0;
};

/// The LiDAR-IMU extrinsics, their time offset, and the IMU's biases.
struct Calibration {
  Pose imu_from_lidar;
  double imu_lag_s = 0;  ///< Positive when the IMU's stamps are late.
  Vector3 gyro_bias_rad_s = Vector3::Zero();
  Vector3 accel_bias_m_s2 = Vector3::Zero();
  double imu_lag_drift =
      0;  ///< By how much the lag grew in each second. It is as of the last pose.
};

}  // namespace lissom
