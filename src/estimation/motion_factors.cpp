#include "estimation/motion_factors.hpp"

#include <algorithm>
#include <cmath>

#include "estimation/robust_kernels.hpp"
#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// A residual longer than this, in standard deviations, is not noise.
constexpr double kHuberSigmas = 4;
/// In adapting the noise, a knock counts as no more than three rows of that size.
constexpr double kMaxImuSquares = 3 * kHuberSigmas * kHuberSigmas;

// The first of each three rows.
constexpr int kRotationRows = 0, kVelocityRows = 3, kPositionRows = 6;

/// Scales three rows of velocity and the next three of position to unit variance, given white
/// noise on the acceleration. The position's error less half the velocity's is independent of it.
void whiten_translation(LinearisedFactor& factor, int first, double density, double duration_s) {
  const double velocity_sigma = density * std::sqrt(duration_s);
  factor.rows(first + 3, 3) -= factor.rows(first, 3) * (duration_s / 2);
  factor.rows(first + 3, 3) *= std::sqrt(12.0) / (velocity_sigma * duration_s);
  factor.rows(first, 3) *= 1 / velocity_sigma;
}

/// Of a Jacobian by a pose or by the extrinsics, in the three rows from `row` on.
template <typename Jacobian>
auto by_rotation(Jacobian& jacobian, int row) {
  return jacobian.template block<3, 3>(row, 0);
}
template <typename Jacobian>
auto by_translation(Jacobian& jacobian, int row) {
  return jacobian.template block<3, 3>(row, 3);
}

}  // namespace

void ImuFactor::linearise(const FactorStates& states, LinearisedFactor& out) const {
  linearise_plainly(states, out);
  out.apply_kernel(huber_weight, kHuberSigmas, kRotationRows, 3);
  out.apply_kernel(huber_weight, kHuberSigmas, kVelocityRows, 6);
}

void ImuFactor::linearise_plainly(const FactorStates& states, LinearisedFactor& out) const {
  const Knot& begin = states.knots[0];
  const Knot& end = states.knots[1];
  const InertialState& inertial = states.inertial;
  const Preintegration& measured = states.motion.preintegration;
  const double duration_s = measured.duration_s;
  const Pose map_from_begin = begin.map_from_lidar * inertial.lidar_from_imu;
  const Pose map_from_end = end.map_from_lidar * inertial.lidar_from_imu;
  const Matrix3 to_begin = map_from_begin.rotation.conjugate().toRotationMatrix();
  const Matrix3 to_end = map_from_end.rotation.conjugate().toRotationMatrix();
  const Matrix3 begin_rotation = begin.map_from_lidar.rotation.toRotationMatrix();
  const Matrix3 end_rotation = end.map_from_lidar.rotation.toRotationMatrix();
  const Vector3& lever = inertial.lidar_from_imu.translation;

  const Vector3 fall_m_s = inertial.gravity_m_s2() * duration_s;
  const Vector3 gained = end.velocity_m_s - begin.velocity_m_s - fall_m_s;
  const Vector3 moved = map_from_end.translation - map_from_begin.translation -
                        (begin.velocity_m_s + fall_m_s / 2) * duration_s;
  const Quaternion error = measured.poses.back().rotation.conjugate() *
                           map_from_begin.rotation.conjugate() * map_from_end.rotation;
  const Vector3 log_error = log_rotation(error);
  const Matrix3 by_error = inverse_right_jacobian(log_error);
  out.reset(9);
  out.residual() << log_error, to_begin * gained - measured.velocity_m_s,
      to_begin * moved - measured.poses.back().translation;

  // These four act through the preintegration.
  const Matrix3 by_delta_rotation = by_error * error.conjugate().toRotationMatrix();
  const auto through_preintegration = [&](auto jacobian, const auto& of_deltas) {
    jacobian << -by_delta_rotation * of_deltas.template topRows<3>(),
        -of_deltas.template bottomRows<6>();
  };
  through_preintegration(out.jacobian<Block::kGyroBias>(), measured.by_gyro_bias);
  through_preintegration(out.jacobian<Block::kAccelBias>(), measured.by_accel_bias);
  through_preintegration(out.jacobian<Block::kTimeOffset>(), measured.by_time_offset);
  through_preintegration(
      out.jacobian<Block::kClockDrift>(),
      (begin.time_s + duration_s / 2 - inertial.epoch_s) * measured.by_time_offset);
  if (learns_scales) {
    // Over so short a time, an error of scale is a bias in proportion to the mean reading.
    Eigen::Matrix<double, 9, size_of(Block::kImuScales)> by_scales;
    for (int i = 0; i < 9; ++i) {
      by_scales.col(i) = -measured.mean.gyro_rad_s[i % 3] * measured.by_gyro_bias.col(i / 3);
      by_scales.col(9 + i) = -measured.mean.accel_m_s2[i % 3] * measured.by_accel_bias.col(i / 3);
    }
    through_preintegration(out.jacobian<Block::kImuScales>(), by_scales);
  }

  auto by_begin = out.jacobian<Block::kPose>(0);
  by_rotation(by_begin, kRotationRows) = -by_error * to_end;
  by_rotation(by_begin, kVelocityRows) = to_begin * skew(gained);
  by_rotation(by_begin, kPositionRows) = to_begin * skew(moved + begin_rotation * lever);
  by_translation(by_begin, kPositionRows) = -to_begin;
  out.jacobian<Block::kVelocity>(0).bottomRows<6>() << -to_begin, -to_begin * duration_s;

  auto by_end = out.jacobian<Block::kPose>(1);
  by_rotation(by_end, kRotationRows) = by_error * to_end;
  by_rotation(by_end, kPositionRows) = -to_begin * skew(end_rotation * lever);
  by_translation(by_end, kPositionRows) = to_begin;
  out.jacobian<Block::kVelocity>(1).middleRows<3>(kVelocityRows) = to_begin;

  auto by_extrinsics = out.jacobian<Block::kExtrinsics>();
  by_rotation(by_extrinsics, kRotationRows) =
      by_error * (Matrix3::Identity() - to_end * to_begin.transpose());
  by_rotation(by_extrinsics, kVelocityRows) = skew(to_begin * gained);
  by_rotation(by_extrinsics, kPositionRows) = skew(to_begin * moved);
  by_translation(by_extrinsics, kPositionRows) = to_begin * (end_rotation - begin_rotation);

  const Matrix3 by_tilt = to_begin * skew(fall_m_s) * inertial.map_from_upright.toRotationMatrix();
  out.jacobian<Block::kGravity>().bottomRows<6>() << by_tilt.leftCols<2>(),
      by_tilt.leftCols<2>() * (duration_s / 2);

  const ImuNoise noise = inflation.applied_to(states.motion.imu_noise);
  out.rows(kRotationRows, 3) *= 1 / (noise.gyro_rad_s_sqrt_hz * std::sqrt(duration_s));
  whiten_translation(out, kVelocityRows, noise.accel_m_s2_sqrt_hz, duration_s);
}

ImuResiduals ImuFactor::residuals(const FactorStates& states) const {
  LinearisedFactor factor;
  linearise_plainly(states, factor);
  return {std::min(factor.residual().head<3>().squaredNorm(), kMaxImuSquares),
          std::min(factor.residual().tail<6>().squaredNorm(), kMaxImuSquares), 1};
}

void BiasWalkFactor::linearise(const FactorStates& states, LinearisedFactor& out) const {
  out.reset(6);
  out.residual() << states.inertial_at_end.gyro_bias_rad_s - states.inertial.gyro_bias_rad_s,
      states.inertial_at_end.accel_bias_m_s2 - states.inertial.accel_bias_m_s2;
  for (const int knot : {0, 1}) {
    const Matrix3 sign = (2 * knot - 1) * Matrix3::Identity();
    out.jacobian<Block::kGyroBias>(knot).topRows<3>() = sign;
    out.jacobian<Block::kAccelBias>(knot).bottomRows<3>() = sign;
  }
  const double root_s = std::sqrt(states.duration_s());
  out.rows(0, 3) *= 1 / (specification.gyro_bias_walk * root_s);
  out.rows(3, 3) *= 1 / (specification.accel_bias_walk * root_s);
}

void ConstantVelocityFactor::linearise(const FactorStates& states, LinearisedFactor& out) const {
  const std::span<const Knot> knots = states.knots;
  const double duration_s = states.duration_s();
  out.reset(9);
  out.residual().tail<6>() << knots[1].velocity_m_s - knots[0].velocity_m_s,
      knots[1].map_from_lidar.translation - knots[0].map_from_lidar.translation -
          knots[0].velocity_m_s * duration_s;
  const Matrix3 identity = Matrix3::Identity();
  out.jacobian<Block::kPose>(0).bottomRightCorner<3, 3>() = -identity;
  out.jacobian<Block::kPose>(1).bottomRightCorner<3, 3>() = identity;
  out.jacobian<Block::kVelocity>(0).bottomRows<6>() << -identity, -duration_s * identity;
  out.jacobian<Block::kVelocity>(1).middleRows<3>(kVelocityRows) = identity;
  whiten_translation(out, kVelocityRows, kVelocityWalkMS / stiffness, duration_s);
  if (knots.size() < 3) return;

  // The angular velocity of the next interval, less that of this one.
  for (const int first : {0, 1}) {
    const Knot& begin = knots[first];
    const Knot& end = knots[first + 1];
    const Vector3 rotation = subtract_poses(end.map_from_lidar, begin.map_from_lidar).head<3>();
    const double per_s = (2 * first - 1) / (end.time_s - begin.time_s);
    const Matrix3 jacobian = per_s * inverse_right_jacobian(rotation);
    out.residual().head<3>() += per_s * rotation;
    out.jacobian<Block::kPose>(first).topLeftCorner<3, 3>() -= jacobian;
    out.jacobian<Block::kPose>(first + 1).topLeftCorner<3, 3>() += jacobian.transpose();
  }
  out.rows(kRotationRows, 3) *=
      stiffness / (kAngularVelocityWalkRadS * std::sqrt((knots[2].time_s - knots[0].time_s) / 3));
}

}  // namespace lissom
