#pragma once

#include <vector>

#include "estimation/imu_log.hpp"
#include "estimation/state.hpp"

namespace lissom {

/// The IMU's motion over one interval, in its own frame at the start, with gravity left out. See
/// Forster et al., "On-Manifold Preintegration for Real-Time Visual-Inertial Odometry", T-RO 2017.
/// It is integrated again after every step of a solver, and not corrected to first order.
struct Preintegration {
  double duration_s = 0;
  /// The pose after each of some equal steps; the first is the identity.
  std::vector<Pose> poses;
  Vector3 velocity_m_s = Vector3::Zero();
  ImuReading mean;  ///< As it was read.

  /// Jacobians of the final rotation (on the right), velocity and position, in that order.
  Eigen::Matrix<double, 9, 3> by_gyro_bias;
  Eigen::Matrix<double, 9, 3> by_accel_bias;
  Eigen::Matrix<double, 9, 1> by_time_offset;

  /// The times are on the LiDAR's clock.
  void integrate(const ImuLog& log, double begin_s, double end_s, const InertialState& state);
  /// The knot at the interval's end, by the IMU alone.
  [[nodiscard]] Knot predict(const Knot& begin, const InertialState& state) const;
};

}  // namespace lissom
