#include "tracking/extrinsics_check.hpp"

#include <Eigen/LU>
#include <cmath>
#include <utility>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Drawings and transforms are good to about this; the motion refines them.
constexpr double kGivenSigmaRad = 0.01;
constexpr double kGivenSigmaM = 0.03;
/// A vehicle's motion hardly shows the lever arm's height, which would wander by centimetres.
constexpr double kGivenUprightShare = 1.0 / 3;
/// The alignment is this rough, as it leaves out the biases.
constexpr double kFoundSigmaRad = radians(5);
/// The lever arm starts from nothing, and is left to the window's solver.
constexpr double kFoundSigmaM = 0.3;

/// Rotating about a second axis by this much, in rad²/s, fixes the rotation to a degree or so.
constexpr double kEnoughSecondAxis = 0.02;
constexpr double kEnoughSingleAxis = 0.03;
constexpr double kShortTrackS = 2;
/// A line scanner on a motor is hard to track without its IMU, so an attempt may fail. Given
/// extrinsics are then trusted, and missing ones are tried for this often.
constexpr int kMaxAttempts = 3;
/// Of each sweep. A lively motion needs only a rough track; a car's slight curves need every pole.
constexpr std::size_t kQuickTrackReturns = 4000;
constexpr std::size_t kFullTrackReturns = 30000;
/// A track by LiDAR alone is good if this share of it lies on planes. An IMU that leaves less than
/// this share of that is wrong about the LiDAR's motion.
constexpr double kGoodTrackInliers = 0.4;
constexpr double kSpoiltShare = 0.8;
/// A LiDAR that turns this much faster or slower than its IMU is not rigid with it.
constexpr double kDifferentRateRadS = 0.15;
/// Rates are taken over a few knots, so that a track's noise is not taken for turning.
constexpr std::size_t kRateStride = 4;
/// A mirrored IMU fits the given extrinsics if swapping and negating its axes gets this near.
constexpr double kSameAxesRad = radians(15);

TrialOptions trial_from(double from_s, bool is_quick) {
  return {from_s, is_quick ? kQuickTrackReturns : kFullTrackReturns,
          is_quick ? VelocitySearch::kUntilItFits : VelocitySearch::kThorough};
}

ExtrinsicsCheck::Disagreement mean_rates(std::span<const Knot> knots, const ImuLog& imu) {
  ExtrinsicsCheck::Disagreement rates{knots.front().time_s, knots.back().time_s};
  const double duration_s = rates.to_s - rates.from_s;
  for (std::size_t i = kRateStride; i < knots.size(); i += kRateStride) {
    const Knot& from = knots[i - kRateStride];
    const Knot& to = knots[i];
    rates.lidar_rad_s +=
        from.map_from_lidar.rotation.angularDistance(to.map_from_lidar.rotation) / duration_s;
    rates.imu_rad_s +=
        imu.mean(from.time_s, to.time_s).gyro_rad_s.norm() * (to.time_s - from.time_s) / duration_s;
  }
  return rates;
}

/// The mean difference between a track's angular velocities and the gyroscope's.
double rate_misfit_rad_s(std::span<const Knot> knots, const ImuLog& imu,
                         const InertialState& mounted) {
  double angle_rad = 0;
  for (std::size_t i = kRateStride; i < knots.size(); i += kRateStride) {
    const Knot& from = knots[i - kRateStride];
    const Knot& to = knots[i];
    const Vector3 felt_rad =
        imu.mean(from.time_s, to.time_s).gyro_rad_s * (to.time_s - from.time_s);
    angle_rad +=
        (log_rotation(from.map_from_lidar.rotation.conjugate() * to.map_from_lidar.rotation) -
         mounted.lidar_from_imu.rotation * felt_rad)
            .norm();
  }
  return angle_rad / (knots.back().time_s - knots.front().time_s);
}

ImuPrior prior_at(const Pose& imu_from_lidar, double rotation_sigma_rad,
                  double translation_sigma_m) {
  return {{.lidar_from_imu = imu_from_lidar.inverse()}, rotation_sigma_rad, translation_sigma_m};
}

}  // namespace

ExtrinsicsCheck::ExtrinsicsCheck(const Rig& rig)
    : given_(rig.imu_from_lidar),
      is_guessed_(rig.is_mounting_guessed),
      sweep_length_s_(rig.sweep_doubt_s) {
  if (!given_) return;
  prior_ = prior_at(*given_, kGivenSigmaRad, kGivenSigmaM);
  prior_->upright_share = kGivenUprightShare;
}

void ExtrinsicsCheck::accept(MotionAlignment found) {
  if (found.gyro_sign < 0 || found.accel_sign < 0) {
    // The readings go into the frame that the given extrinsics mean, if that is one of the IMU's.
    Matrix3 axes = Matrix3::Identity();
    if (given_) {
      const Quaternion rest = given_->rotation * found.imu_from_lidar.conjugate();
      const Matrix3 nearest = rest.toRotationMatrix().array().round();
      found.confirms_given = nearest.isUnitary() && nearest.determinant() > 0 &&
                             Quaternion(nearest).angularDistance(rest) < kSameAxesRad;
      if (found.confirms_given) axes = nearest;
    }
    mended_axes_ = {found.gyro_sign * axes, found.accel_sign * axes};
  }
  outcome_ = found.confirms_given ? Outcome::kConfirmed : Outcome::kFound;
  if (!found.confirms_given) {
    prior_ = prior_at({found.imu_from_lidar, Vector3::Zero()}, kFoundSigmaRad, kFoundSigmaM);
  }
  if (std::abs(found.time_offset_s + sweep_length_s_) < sweep_length_s_ / 3)
    stamp_correction_s_ = -sweep_length_s_;
  prior_->mean.time_offset_s = found.time_offset_s - stamp_correction_s_;
}

bool ExtrinsicsCheck::is_refuted(const std::deque<TimedSweep>& held, const ImuLog& imu,
                                 const Trial& by_lidar, TrialOptions options) {
  if (by_lidar.inliers < kGoodTrackInliers || by_lidar.knots.size() < 2) return false;
  const Disagreement rates = mean_rates(by_lidar.knots, imu);
  if (prior_) {
    options.imu = &imu;
    options.imu_prior = *prior_;
    const Trial aided = run_trial(held, options);
    // Against a slow motor the LiDAR has its way, and the biases take the rest.
    if (aided.inliers > kSpoiltShare * by_lidar.inliers &&
        (by_lidar.is_slow_scanner ||
         rate_misfit_rad_s(aided.knots, imu, prior_->mean) < kDifferentRateRadS)) {
      return false;
    }
  } else if (by_lidar.is_slow_scanner ||
             std::abs(rates.lidar_rad_s - rates.imu_rad_s) < kDifferentRateRadS) {
    return false;
  }
  outcome_ = Outcome::kContradicted;
  disagreement_ = rates;
  prior_.reset();
  return true;
}

void ExtrinsicsCheck::examine(const std::deque<TimedSweep>& held, const ImuLog& imu, bool is_last) {
  if (outcome_ != Outcome::kPending || held.empty() || imu.empty()) return;
  const double end_s = held.back().stamp_s;
  // Neither a jump of the clock nor a time before the IMU began is a motion to learn from.
  const double begin_s = std::max({held.front().stamp_s, end_s - 2 * kHoldS, imu.earliest_s()});
  if (!is_last && (end_s - begin_s < kShortTrackS || end_s < next_attempt_s_)) return;

  const double recent_s = std::max(begin_s, end_s - kShortTrackS);
  const bool is_rich = rotational_excitation(imu, recent_s, end_s)[1] > kEnoughSecondAxis;
  const bool is_full = is_last || end_s - begin_s >= kHoldS;
  if (!is_rich && !is_full && given_ && !has_tried_to_confirm_ &&
      rotational_excitation(imu, recent_s, end_s)[0] > kEnoughSingleAxis) {
    // One short curve can confirm the extrinsics, though not find them.
    has_tried_to_confirm_ = true;
    const auto found =
        align_motion(run_trial(held, trial_from(recent_s, false)).knots, imu, given_);
    if (found && found->confirms_given) accept(*found);
    return;
  }
  if (!is_rich && !(is_full && rotational_excitation(imu, begin_s, end_s)[0] > kEnoughSingleAxis)) {
    // An IMU that lies still may have been left behind, or sit under a motor.
    if (!is_full || std::exchange(has_watched_still_imu_, true)) return;
    const TrialOptions options = trial_from(recent_s, true);
    const Trial trial = run_trial(held, options);
    if (trial.knots.size() > 1 && mean_rates(trial.knots, imu).lidar_rad_s > kDifferentRateRadS) {
      is_refuted(held, imu, trial, options);
    }
    return;
  }

  const bool is_quick = is_rich && attempts_ == 0;
  const TrialOptions options = trial_from(is_quick ? recent_s : begin_s, is_quick);
  const Trial trial = run_trial(held, options);
  const auto found = align_motion(trial.knots, imu, given_);
  next_attempt_s_ = end_s + kShortTrackS;
  if (found) {
    accept(*found);
  } else if (!is_refuted(held, imu, trial, options) && ++attempts_ == (given_ ? 1 : kMaxAttempts)) {
    outcome_ = Outcome::kInconclusive;
  }
}

}  // namespace lissom
