#include "estimation/preintegration.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// 200 Hz: fine enough for the tremor of a hand, and the rate of most IMUs.
constexpr double kStepS = 0.005;
/// Bounds the work for an interval of many seconds, as between keyframes.
constexpr double kMaxSteps = 400;
/// The readings at an interval's ends are averaged over this time either side, against noise.
constexpr double kEndSmoothingS = 0.01;
/// A smaller change of rate may be noise, which would pass for knowledge of the time offset.
constexpr double kMinRateChangeRadS = 0.03;

ImuReading unbiased(const ImuReading& reading, const InertialState& state) {
  const auto scaled = [&](const Vector3& values, int first) -> Vector3 {
    return values +
           Eigen::Matrix<double, 3, 3, Eigen::RowMajor>::Map(&state.scales[first]) * values;
  };
  return {scaled(reading.gyro_rad_s, 0) - state.gyro_bias_rad_s,
          scaled(reading.accel_m_s2, 9) - state.accel_bias_m_s2};
}

}  // namespace

void Preintegration::integrate(const ImuLog& log, double begin_s, double end_s,
                               const InertialState& state) {
  duration_s = end_s - begin_s;
  const double time_offset_s = state.time_offset_at(std::midpoint(begin_s, end_s));
  begin_s += time_offset_s;
  end_s += time_offset_s;
  const int steps = static_cast<int>(std::clamp(std::round(duration_s / kStepS), 1.0, kMaxSteps));
  const double step_s = duration_s / steps;

  poses.assign(1, Pose{});
  velocity_m_s.setZero();
  by_gyro_bias.setZero();
  by_accel_bias.setZero();
  Pose pose;
  Matrix3 rotation_integral =
      Matrix3::Zero();  // ∫ R dt: a gyro bias b rotates by −rotation_integral b.
  ImuReading before = log.integral(begin_s);
  for (int step = 1; step <= steps; ++step) {
    const ImuReading after = log.integral(begin_s + step * step_s);
    const ImuReading reading = unbiased({(after.gyro_rad_s - before.gyro_rad_s) / step_s,
                                         (after.accel_m_s2 - before.accel_m_s2) / step_s},
                                        state);
    before = after;
    const Quaternion half_rotation = exp_rotation(reading.gyro_rad_s * step_s / 2);
    const Quaternion middle = pose.rotation * half_rotation;
    const Matrix3 middle_step = middle.toRotationMatrix() * step_s;
    const Vector3 gain = middle_step * reading.accel_m_s2;
    const Matrix3 gain_by_gyro_bias = skew(gain) * (rotation_integral + middle_step / 2);

    pose.rotation = middle * half_rotation;
    pose.translation += (velocity_m_s + gain / 2) * step_s;
    velocity_m_s += gain;
    by_gyro_bias.bottomRows<3>() +=
        (by_gyro_bias.middleRows<3>(3) + gain_by_gyro_bias / 2) * step_s;
    by_gyro_bias.middleRows<3>(3) += gain_by_gyro_bias;
    by_accel_bias.bottomRows<3>() -= (rotation_integral + middle_step / 2) * step_s;
    rotation_integral += middle_step;
    poses.push_back(pose);
  }
  by_gyro_bias.topRows<3>() = -(pose.rotation.conjugate().toRotationMatrix() * rotation_integral);
  by_accel_bias.middleRows<3>(3) = -rotation_integral;

  mean = log.mean(begin_s, end_s);

  // A later interval gains a moment at its end, loses one at its start, and starts rotated.
  const auto around = [&](double time_s) {
    return unbiased(log.mean(time_s - kEndSmoothingS, time_s + kEndSmoothingS), state);
  };
  const ImuReading first = around(begin_s);
  const ImuReading last = around(end_s);
  by_time_offset << last.gyro_rad_s - pose.rotation.conjugate() * first.gyro_rad_s,
      pose.rotation * last.accel_m_s2 - first.accel_m_s2 - first.gyro_rad_s.cross(velocity_m_s),
      velocity_m_s - first.accel_m_s2 * duration_s - first.gyro_rad_s.cross(pose.translation);
  if (by_time_offset.head<3>().norm() < kMinRateChangeRadS) by_time_offset.setZero();
}

Knot Preintegration::predict(const Knot& begin, const InertialState& state) const {
  const Pose map_from_imu = begin.map_from_lidar * state.lidar_from_imu;
  const Vector3 fall_m_s = state.gravity_m_s2() * duration_s;
  Pose end = map_from_imu * poses.back();
  end.translation += (begin.velocity_m_s + fall_m_s / 2) * duration_s;
  return {begin.time_s + duration_s, end * state.lidar_from_imu.inverse(),
          begin.velocity_m_s + fall_m_s + map_from_imu.rotation * velocity_m_s};
}

}  // namespace lissom
