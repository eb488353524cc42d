#include "estimation/inertial_motion.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/constant_velocity_motion.hpp"
#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Gravity is first taken as the mean specific force over this time, in which a gait averages out.
constexpr double kLevellingS = 2;
/// Bounds on the errors of dead reckoning, from those of the last state, the biases and the tilt.
constexpr double kMaxPositionErrorM = 0.2;
constexpr double kMaxSpeedErrorMS = 0.05;
constexpr double kMaxAccelerationErrorMS2 = 0.02;
/// The present angular velocity is the gyroscope's mean over this time: a few samples.
constexpr double kAngularVelocitySpanS = 0.02;
/// An IMU that is overruled has this noise: enough for a lift to start, or a bus to turn, unheeded.
constexpr double kOverruledGyroNoise = 0.02;
constexpr double kOverruledAccelNoise = 0.3;

}  // namespace

double InertialMotion::knot_spacing_s(double time_s) const {
  // Times count from the first measurement.
  const double silence_s = imu_.empty() ? time_s : imu_.longest_gap_s(time_s, time_s);
  return silence_s < kSilenceS ? kKnotSpacingS : ConstantVelocityMotion::kKnotSpacingS;
}

bool InertialMotion::has_reached(double time_s) const {
  return !imu_.empty() && imu_.latest_s() >= time_s;
}

void InertialMotion::initialise(Knot& first, InertialState& inertial, double end_s,
                                bool may_align_gravity) {
  factor_.inflation = {};
  Preintegration ahead;
  ahead.integrate(imu_, first.time_s, std::clamp(imu_.latest_s(), end_s, end_s + kLevellingS),
                  inertial);
  const Quaternion upright_from_lidar =
      shortest_rotation(inertial.lidar_from_imu.rotation * ahead.velocity_m_s, Vector3::UnitZ());
  Quaternion& rotation = first.map_from_lidar.rotation;
  if (may_align_gravity) {
    const Vector3 measured_up = rotation * (upright_from_lidar.conjugate() * Vector3::UnitZ());
    rotation = shortest_rotation(measured_up, Vector3::UnitZ()) * rotation;
  }
  inertial.map_from_upright = rotation * upright_from_lidar.conjugate();
}

Knot InertialMotion::predict(std::span<const Knot> knots, const InertialState& inertial,
                             double time_s) const {
  thread_local Preintegration measured;  // It keeps its memory.
  measured.integrate(imu_, knots.back().time_s, time_s, inertial);
  Knot next = measured.predict(knots.back(), inertial);
  next.time_s = time_s;
  return next;
}

double InertialMotion::max_prediction_error_m(double duration_s, double accel_m_s2_sqrt_hz) const {
  return kMaxPositionErrorM +
         duration_s * (kMaxSpeedErrorMS + 2 * accel_m_s2_sqrt_hz * std::sqrt(duration_s) +
                       kMaxAccelerationErrorMS2 * duration_s / 2);
}

void InertialMotion::trace(const Knot& begin, const Knot& end, const InertialState& inertial,
                           IntervalMotion& motion) const {
  motion.preintegration.integrate(imu_, begin.time_s, end.time_s, inertial);
  ImuNoise& noise = motion.imu_noise =
      estimate_imu_noise(imu_, inertial.imu_time_s(begin.time_s), inertial.imu_time_s(end.time_s));
  if (begin.time_s < overruled_until_s_) {
    noise.gyro_rad_s_sqrt_hz = std::max(noise.gyro_rad_s_sqrt_hz, kOverruledGyroNoise);
    noise.accel_m_s2_sqrt_hz = std::max(noise.accel_m_s2_sqrt_hz, kOverruledAccelNoise);
  }
  motion.trajectory.span(begin, end, motion.preintegration, inertial);
}

Extrapolation InertialMotion::extrapolate(std::span<const Knot> knots, int solved,
                                          const InertialState& inertial, double time_s) const {
  const double imu_time_s = inertial.imu_time_s(time_s);
  const ImuNoise noise =
      estimate_imu_noise(imu_, inertial.imu_time_s(knots[solved].time_s), imu_time_s);
  if (noise.has_dropout) {
    return ConstantVelocityMotion().extrapolate(knots, solved, inertial, time_s);
  }
  const Knot knot = predict(knots, inertial, time_s);
  const Vector3 measured_rad_s =
      imu_.mean(imu_time_s - kAngularVelocitySpanS, imu_time_s).gyro_rad_s;
  return {knot,
          knot.map_from_lidar.rotation * inertial.lidar_from_imu.rotation *
              (measured_rad_s - inertial.gyro_bias_rad_s),
          std::pow(noise.gyro_rad_s_sqrt_hz, 2) / kAngularVelocitySpanS, noise};
}

Vector3 InertialMotion::up(const InertialState& inertial) const {
  return inertial.map_from_upright * Vector3::UnitZ();
}

}  // namespace lissom
