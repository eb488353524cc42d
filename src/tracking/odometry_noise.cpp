#include "tracking/odometry_noise.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

namespace lissom {
namespace {

/// The tracker's covariance is that of a calibrated sensor. One as it is sold aims its beams this
/// wrongly, which turns each view against the last, and slips this many times as far in a tunnel.
/// The deformation graph learns the rest from its closures.
constexpr double kBeamAimSigmaRad = 0.001;
constexpr double kUncalibratedSlip = 3;
/// Without an IMU, each sweep is deskewed by a guess, and nothing holds the tilt.
constexpr double kDriftWithoutImu = 2.5;
/// A view's error of position is that of its rotation at this lever, so that over any long path
/// drift is mostly that of heading.
constexpr double kDriftLeverInRanges = 2.5;

/// Dead reckoning: the errors of its first velocity, of its acceleration and of its rate of turn.
constexpr double kSpeedSigmaMS = 0.0125;
constexpr double kReckonedAccelSigmaMS2 = 0.0075;
constexpr double kTurnSigmaRadS = 0.003;
/// A tilt sends it sideways, but hardly up or down.
constexpr double kVerticalShare = 0.25;
/// Where the motion is not measured, the rig may go at its top speed or a slow walk. That is three
/// standard deviations.
constexpr double kUnmeasuredSpeedShare = 1.0 / 3;
constexpr double kSlowWalkMS = 1;
/// With a smaller share of the information, a direction is held by errors of the normals alone.
/// The window's covariance believes them, and stops growing. Without an IMU, the rig seems to
/// stand.
constexpr double kBlindShare = 0.001;
/// The last heading before a failure of tracking may be part of that failure.
constexpr double kFailingSigmaRad = 0.05;

double reckoning_sigma_m(double duration_s) {
  return duration_s * (kSpeedSigmaMS + kReckonedAccelSigmaMS2 * duration_s / 2);
}

}  // namespace

OdometryNoise OdometryNoiseModel::add(const MarginalisedInterval& marginalised) {
  if (const auto& contradiction = marginalised.contradiction) {
    slip_m2_ += contradiction->slip_m() * contradiction->slip_m().transpose();
  }
  if (marginalised.interval.centroids.empty()) {
    ride_m2_ = marginalised.ride_covariance_m2;
    is_in_gap_ = is_in_gap_ || !marginalised.interval.slice.is_instant;
    return {.slip_m2 = slip_m2_};
  }
  const WindowDiagnostics& diagnostics = marginalised.diagnostics;
  add_slip(diagnostics);
  if (diagnostics.wheel_error_share) {
    add_wheel_slip(marginalised);
  } else {
    add_blind_slip(diagnostics, marginalised.end.time_s - marginalised.begin.time_s);
  }
  // Each step from one view to the next is about a range long.
  const double range_m = diagnostics.range_m;
  const double view_rad =
      (diagnostics.used_imu ? 1 : kDriftWithoutImu) *
      std::hypot(kBeamAimSigmaRad, diagnostics.map_uncertainty.view_error_m() / range_m);
  const PoseVariance of_view{view_rad * view_rad,
                             std::pow(kDriftLeverInRanges * range_m * view_rad, 2)};
  OdometryNoise noise{
      of_view * (1 / range_m),
      slip_m2_,
      kUpSigmaRad * kUpSigmaRad + diagnostics.frame_covariance.diagonal().head<2>().mean(),
      {}};
  if ((std::exchange(is_in_gap_, false) || marginalised.begins_segment) && returns_until_s_) {
    noise.gap = gap_covariance(marginalised);
    if (ride_m2_ && !marginalised.begins_segment) noise.gap->bottomRightCorner<3, 3>() = *ride_m2_;
  }
  returns_until_s_ = marginalised.end.time_s;
  top_speed_m_s_ = std::max(top_speed_m_s_, marginalised.end.velocity_m_s.norm());
  return noise;
}

void OdometryNoiseModel::add_slip(const WindowDiagnostics& diagnostics) {
  Matrix3 along = Matrix3::Zero();
  if (diagnostics.is_dead_reckoning || !diagnostics.used_imu) {
    for (const Vector3& direction : diagnostics.degeneracy.translation) {
      along += direction * direction.transpose();
    }
  }
  const Matrix3 now = along * diagnostics.covariance.bottomRightCorner<3, 3>() * along;
  if (now.trace() > peak_m2_) {
    slip_m2_ += kUncalibratedSlip * kUncalibratedSlip * (1 - peak_m2_ / now.trace()) * now;
    peak_m2_ = now.trace();
  } else if (now.trace() < peak_m2_ / 2) {
    peak_m2_ = now.trace();  // The error is now part of the map, and a new one grows from here.
  }
}

void OdometryNoiseModel::add_wheel_slip(const MarginalisedInterval& marginalised) {
  const WindowDiagnostics& diagnostics = marginalised.diagnostics;
  const Vector3 step_m =
      marginalised.end.map_from_lidar.translation - marginalised.begin.map_from_lidar.translation;
  blind_s_ = 0;
  // One error of scale holds for a whole tunnel, whatever glimpses of a door it offers.
  const double before_m = wheel_error_m_;
  if (diagnostics.degeneracy.translation.empty())
    wheel_error_m_ *= std::exp(-step_m.norm() / diagnostics.range_m);
  for (const Vector3& along : diagnostics.degeneracy.translation)
    wheel_error_m_ += *diagnostics.wheel_error_share * std::abs(along.dot(step_m));
  const Vector3 ahead = step_m.normalized();
  slip_m2_ += std::max(0.0, wheel_error_m_ * wheel_error_m_ - before_m * before_m) * ahead *
              ahead.transpose();
}

void OdometryNoiseModel::add_blind_slip(const WindowDiagnostics& diagnostics, double duration_s) {
  const Degeneracy& degeneracy = diagnostics.degeneracy;
  if (degeneracy.translation.empty()) {
    blind_s_ = 0;
    return;
  }
  const Vector3& along = degeneracy.translation.front();
  const auto unseen_m = [&] {
    if (!diagnostics.used_imu) return blind_s_ * std::max(kSlowWalkMS, top_speed_m_s_);
    return std::lerp(1.0, kVerticalShare, std::abs(along.dot(diagnostics.up))) *
           reckoning_sigma_m(blind_s_);
  };
  const double before_m = unseen_m();
  blind_s_ += duration_s / (1 + std::pow(degeneracy.least_share / kBlindShare, 4));
  slip_m2_ += (std::pow(unseen_m(), 2) - before_m * before_m) * along * along.transpose();
}

Matrix6 OdometryNoiseModel::gap_covariance(const MarginalisedInterval& marginalised) const {
  const WindowDiagnostics& diagnostics = marginalised.diagnostics;
  const double gap_s = marginalised.begin.time_s - *returns_until_s_;
  const bool was_lost = marginalised.begins_segment;
  double unmeasured_m = kUnmeasuredSpeedShare * std::max(kSlowWalkMS, top_speed_m_s_) * gap_s;
  if (was_lost) unmeasured_m += diagnostics.range_m;
  if (!(was_lost ? marginalised.is_dead_reckoned : diagnostics.used_imu)) {
    // After a mere dropout, registration has found the heading again.
    const double rotation_rad = was_lost ? std::numbers::pi : kFailingSigmaRad;
    return PoseVariance{rotation_rad * rotation_rad, unmeasured_m * unmeasured_m}.matrix();
  }
  const double reckoned_m = reckoning_sigma_m(gap_s);
  // A new segment begins where the last one ended, but for its height and its attitude.
  const double sideways_m = was_lost ? unmeasured_m : reckoned_m;
  const double rotation_rad = kTurnSigmaRadS * gap_s + (was_lost ? kFailingSigmaRad : 0);
  Matrix6 covariance = PoseVariance{rotation_rad * rotation_rad, sideways_m * sideways_m}.matrix();
  const Matrix3 vertical = diagnostics.up * diagnostics.up.transpose();
  covariance.topLeftCorner<3, 3>() -=
      std::max(0.0, rotation_rad * rotation_rad - kUpSigmaRad * kUpSigmaRad) *
      (Matrix3::Identity() - vertical);
  covariance.bottomRightCorner<3, 3>() +=
      (std::pow(kVerticalShare * reckoned_m, 2) - sideways_m * sideways_m) * vertical;
  return covariance;
}

}  // namespace lissom
