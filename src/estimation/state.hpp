#pragma once

#include "estimation/state_blocks.hpp"
#include "geometry/pose.hpp"
#include "sensors/measurements.hpp"

// The values that the state blocks move. `retract` applies a step (x ⊞ δ), and `subtract` finds
// the step that leads from another value to this one (x ⊟ x₀).

namespace lissom {

/// As Block::kPose and Block::kExtrinsics lie: three of rotation, then three of translation.
inline Vector6 stacked(const Vector3& rotation, const Vector3& translation) {
  return {rotation.x(),    rotation.y(),    rotation.z(),
          translation.x(), translation.y(), translation.z()};
}

/// By a step of Block::kPose.
void retract_pose(Pose& pose, const Vector6& step);
Vector6 subtract_poses(const Pose& pose, const Pose& origin);

/// The trajectory's state at a time. Knots hold the LiDAR's pose on the LiDAR's clock, so a change
/// of the extrinsics or of the time offset moves the IMU against the map, and never the map.
struct Knot {
  double time_s = 0;
  Pose map_from_lidar;
  Vector3 velocity_m_s = Vector3::Zero();  ///< Of the IMU if there is one, in the map's axes.

  static constexpr std::array kBlocks{Block::kPose, Block::kVelocity};

  void retract(const StateVector& step, int knot);
  void subtract(const Knot& origin, StateVector& step, int knot) const;
};

/// What the IMU's factors need besides the knots.
struct InertialState {
  Vector3 gyro_bias_rad_s = Vector3::Zero();
  Vector3 accel_bias_m_s2 = Vector3::Zero();
  Quaternion map_from_upright = Quaternion::Identity();  ///< The upright frame has z up.
  double time_offset_s = 0;                              ///< Positive if the IMU's stamps are late.
  Pose lidar_from_imu;                                   ///< The extrinsics.
  /// The time offset holds at `epoch_s`, and grows by `clock_drift` in each second.
  double clock_drift = 0;
  double epoch_s = 0;
  /// Scale and cross-axis errors: a reading r stands for r + M r, less the bias. Only a batch
  /// solver learns them.
  BlockVector<Block::kImuScales> scales = decltype(scales)::Zero();

  static constexpr std::array kBlocks{Block::kGyroBias,   Block::kAccelBias,  Block::kGravity,
                                      Block::kTimeOffset, Block::kClockDrift, Block::kExtrinsics};

  [[nodiscard]] Vector3 gravity_m_s2() const {
    return map_from_upright * Vector3(0, 0, -kStandardGravity);
  }
  [[nodiscard]] double time_offset_at(double time_s) const {
    return time_offset_s + clock_drift * (time_s - epoch_s);
  }
  /// What the IMU's clock shows at this time of the LiDAR's.
  [[nodiscard]] double imu_time_s(double time_s) const { return time_s + time_offset_at(time_s); }
  /// Both take the shared blocks.
  void retract(const StateVector& step);
  void subtract(const InertialState& origin, StateVector& step) const;
};

/// Of Block::kGravity and then Block::kExtrinsics, which relate the map to the frames of a result.
using FrameCovariance = Eigen::Matrix<double, 8, 8>;

/// An instant of a trajectory. Interval i joins knots i and i + 1.
struct TimeIndex {
  int interval = 0;
  float fraction = 0;  ///< Of the interval's duration.
};

}  // namespace lissom
