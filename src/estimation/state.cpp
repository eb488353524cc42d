#include "estimation/state.hpp"

#include "geometry/rotation.hpp"

namespace lissom {

void retract_pose(Pose& pose, const Vector6& step) {
  pose.rotation = (exp_rotation(step.head<3>()) * pose.rotation).normalized();
  pose.translation += step.tail<3>();
}

Vector6 subtract_poses(const Pose& pose, const Pose& origin) {
  return stacked(log_rotation(pose.rotation * origin.rotation.conjugate()),
                 pose.translation - origin.translation);
}

void Knot::retract(const StateVector& step, int knot) {
  retract_pose(map_from_lidar, step.get<Block::kPose>(knot));
  velocity_m_s += step.get<Block::kVelocity>(knot);
}

void Knot::subtract(const Knot& origin, StateVector& step, int knot) const {
  step.set<Block::kPose>(subtract_poses(map_from_lidar, origin.map_from_lidar), knot);
  step.set<Block::kVelocity>(velocity_m_s - origin.velocity_m_s, knot);
}

void InertialState::retract(const StateVector& step) {
  gyro_bias_rad_s += step.get<Block::kGyroBias>();
  accel_bias_m_s2 += step.get<Block::kAccelBias>();
  const Eigen::Vector2d tilt = step.get<Block::kGravity>();
  map_from_upright = (map_from_upright * exp_rotation({tilt.x(), tilt.y(), 0})).normalized();
  time_offset_s += step.get<Block::kTimeOffset>().value();
  clock_drift += step.get<Block::kClockDrift>().value();
  scales += step.get<Block::kImuScales>();
  const Vector6 extrinsics = step.get<Block::kExtrinsics>();
  lidar_from_imu.rotation =
      (lidar_from_imu.rotation * exp_rotation(extrinsics.head<3>())).normalized();
  lidar_from_imu.translation += extrinsics.tail<3>();
}

void InertialState::subtract(const InertialState& origin, StateVector& step) const {
  step.set<Block::kGyroBias>(gyro_bias_rad_s - origin.gyro_bias_rad_s);
  step.set<Block::kAccelBias>(accel_bias_m_s2 - origin.accel_bias_m_s2);
  step.set<Block::kGravity>(
      log_rotation(origin.map_from_upright.conjugate() * map_from_upright).head<2>());
  step.fill(Block::kTimeOffset, time_offset_s - origin.time_offset_s);
  step.fill(Block::kClockDrift, clock_drift - origin.clock_drift);
  step.set<Block::kImuScales>(scales - origin.scales);
  step.set<Block::kExtrinsics>(
      stacked(log_rotation(origin.lidar_from_imu.rotation.conjugate() * lidar_from_imu.rotation),
              lidar_from_imu.translation - origin.lidar_from_imu.translation));
}

}  // namespace lissom
