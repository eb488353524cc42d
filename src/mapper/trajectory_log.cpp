#include "mapper/trajectory_log.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

constexpr double kPosePeriodS = 0.05;

/// A knot at a fraction of the interval, with the velocity of the path there.
Knot knot_within(const SettledInterval& settled, double fraction) {
  constexpr double kStep = 0.05;
  const Path& path = settled.interval.path;
  const Vector3& lever = settled.inertial.lidar_from_imu.translation;
  const double duration_s = settled.end.time_s - settled.begin.time_s;
  return {settled.begin.time_s + fraction * duration_s, path.at(fraction),
          (path.at(fraction + kStep) * lever - path.at(fraction - kStep) * lever) /
              (2 * kStep * duration_s)};
}

}  // namespace

void TrajectoryLog::add(const SettledInterval& settled) {
  inertial_ = settled.inertial;
  used_imu_ = settled.used_imu;
  const Slice& slice = settled.interval.slice;
  // Without an IMU, nothing is known of the pose between sweeps.
  const bool is_continuous = !slice.is_instant && (settled.used_imu || !slice.returns.empty());
  if (is_continuous) {
    if (entries_.empty()) entries_.push_back({settled.begin, settled.covariance});
    const int poses =
        std::clamp(static_cast<int>((slice.end_s - slice.begin_s) / kPosePeriodS + 0.5), 1, 10);
    for (int pose = 1; pose < poses; ++pose) {
      entries_.push_back({knot_within(settled, 1.0 * pose / poses), settled.covariance});
    }
  }
  entries_.push_back({settled.end, settled.covariance});
}

Pose TrajectoryLog::world_from_map() const {
  if (entries_.empty()) return {};
  const Pose map_from_first = entries_.front().knot.map_from_lidar * inertial_.lidar_from_imu;
  if (!used_imu_) return map_from_first.inverse();
  // The smallest turn that levels the first pose leaves its heading as it is.
  const Vector3 up = map_from_first.rotation.conjugate() * -inertial_.gravity_m_s2();
  return Pose{shortest_turn(up, Vector3::UnitZ())} * map_from_first.inverse();
}

std::vector<BodyState> TrajectoryLog::body_states(std::int64_t origin_ns) const {
  const Pose to_world = world_from_map();
  const Matrix3 turn = to_world.rotation.toRotationMatrix();
  std::vector<BodyState> states;
  states.reserve(entries_.size());
  for (const auto& [knot, covariance] : entries_) {
    const Vector3 lever = knot.map_from_lidar.rotation * inertial_.lidar_from_imu.translation;
    Matrix6 to_body;  // Also puts the position first.
    to_body << -turn * skew(lever), turn, turn, Matrix3::Zero();
    states.push_back({origin_ns + std::llround(knot.time_s * 1e9),
                      to_world * knot.map_from_lidar * inertial_.lidar_from_imu,
                      turn * knot.velocity_m_s, to_body * covariance * to_body.transpose()});
  }
  return states;
}

Calibration TrajectoryLog::calibration() const {
  return {inertial_.lidar_from_imu.inverse(), inertial_.lag_s, inertial_.gyro_bias_rad_s,
          inertial_.accel_bias_m_s2};
}

}  // namespace lissom
