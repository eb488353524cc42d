#include "estimation/wheel_factor.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "estimation/robust_kernels.hpp"
#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// How wrong a data sheet's wheels and a drawing's mounting are.
constexpr double kGivenAxisSigma = 0.03;
constexpr double kGivenOriginSigmaM = 0.1;
constexpr double kWheelOffsetSigmaS = 0.05;
constexpr double kLongestWheelOffsetS = 0.3;
/// Skid steering turns half as far as its wheels say.
constexpr double kTurnScaleSigma = 0.3;
constexpr double kCurvatureSigmaRadM = 0.02;
/// The floor, the load and the tyres' warmth change the calibration by this much in a metre,
constexpr double kWheelWalk = 3e-4;
/// and the scale by this much from where it was learnt to where it is needed.
constexpr double kUnlearntScaleShare = 0.005;

/// The noise of a metre: at first, and at least.
constexpr double kFirstWheelNoiseM = 0.03;
constexpr double kLeastWheelNoiseM = 0.005;
constexpr double kFirstTurnNoiseRad = 0.03;
constexpr double kLeastTurnNoiseRad = 0.005;
/// A robot at rest still trembles, and an encoder has its steps.
constexpr double kTrembleM = 5e-4;
constexpr double kTrembleRad = 5e-4;
/// A turn counts as the way of a wheel this far out.
constexpr double kHalfTrackM = 0.3;
/// The noise is that of the last few seconds.
constexpr double kWheelNoiseGain = 0.03;

/// A larger residual, in standard deviations, is slip.
constexpr double kSlipSigmas = 3;
/// One that is this large teaches the calibration a quarter as much.
constexpr double kUnlearntSigmas = 5;
/// The solver takes intervals as independent. This many share their noise, and this many the error
/// of the calibration.
constexpr double kSharingNoise = 3;
constexpr double kSharingCalibration = 20;
/// Of the earlier speed, which stands in while the wheels spin.
constexpr double kSpinningErrorShare = 0.05;
constexpr double kUsefulErrorShare = 0.1;

/// A Kalman update, with the noise inflated for an outlier.
template <int Rows, int Size>
void update_robustly(Eigen::Matrix<double, Size, 1>& mean,
                     Eigen::Matrix<double, Size, Size>& covariance,
                     const Eigen::Matrix<double, Rows, Size>& jacobian,
                     const Eigen::Matrix<double, Rows, 1>& innovation,
                     const Eigen::Matrix<double, Rows, Rows>& noise) {
  using Square = Eigen::Matrix<double, Rows, Rows>;
  const Eigen::Matrix<double, Size, Rows> cross = covariance * jacobian.transpose();
  const Square spread = jacobian * cross + noise;
  const double squared = innovation.dot(spread.inverse() * innovation);
  const Eigen::Matrix<double, Size, Rows> gain =
      cross * spread.inverse() * geman_mcclure_weight(squared, kUnlearntSigmas * kUnlearntSigmas);
  mean += gain * innovation;
  covariance -= gain * cross.transpose();
  covariance = (covariance + covariance.transpose()).eval() / 2;
}

}  // namespace

WheelCalibration::WheelCalibration(const std::optional<Pose>& lidar_from_base)
    : mean(decltype(mean)::Zero()),
      turn_covariance(
          Eigen::Vector2d(kTurnScaleSigma, kCurvatureSigmaRadM).cwiseAbs2().asDiagonal()),
      noise_m2_m(kFirstWheelNoiseM * kFirstWheelNoiseM * Matrix3::Identity()),
      turn_noise_rad2_m(kFirstTurnNoiseRad * kFirstTurnNoiseRad) {
  decltype(mean) sigmas = decltype(mean)::Ones();
  if (lidar_from_base) {
    const Matrix3 axes = lidar_from_base->rotation.toRotationMatrix();
    mean << axes.col(0), axes.col(1), lidar_from_base->translation, 0;
    sigmas.head<kOrigin>().setConstant(kGivenAxisSigma);
    sigmas.segment<3>(kOrigin).setConstant(kGivenOriginSigmaM);
    up_sum = 1e-3 * axes.col(2);
  }
  sigmas[kOffset] = kWheelOffsetSigmaS;
  covariance = sigmas.cwiseAbs2().asDiagonal();
}

double WheelCalibration::error_share() const {
  const double variance = covariance.topLeftCorner<3, 3>().trace() / 3;
  return std::hypot(kUnlearntScaleShare, std::sqrt(variance) / (scale() + 1e-9));
}

bool WheelCalibration::is_useful() const {
  const double useful = kUsefulErrorShare * kUsefulErrorShare;
  return error_share() < kUsefulErrorShare && noise_m2_m.trace() < 3 * useful &&
         rest_noise_m2_s < useful * useful;
}

/// The LiDAR's motion over an interval, against the wheels'.
struct WheelFactor::Comparison {
  Vector3 step;
  double way_m = 0;
  double duration_s = 0;
  bool spins = false;
  Matrix3 to_halfway;  ///< From the map's axes.
  Vector3 moved_m;
  Vector3 turned_rad;
  Eigen::Matrix<double, 3, WheelCalibration::kSize> by_calibration;
  Vector3 residual_m;
  Matrix3 noise_m2;
  Vector3 up;
  Eigen::RowVector2d by_turn;
  double residual_rad = 0;
  double noise_rad2 = 0;

  [[nodiscard]] Matrix3 covariance_m2(const WheelCalibration& known) const {
    return kSharingNoise * noise_m2 +
           kSharingCalibration * by_calibration * known.covariance * by_calibration.transpose();
  }
};

std::optional<WheelFactor::Comparison> WheelFactor::compare(const Knot& begin,
                                                            const Knot& end) const {
  const WheelCalibration& known = calibration;
  const double offset_s = known.mean[WheelCalibration::kOffset];
  const std::optional<Vector3> step = log.step(begin.time_s + offset_s, end.time_s + offset_s);
  if (!step) return {};
  Comparison one;
  one.step = *step;
  one.way_m = step->head<2>().norm() + kHalfTrackM * std::abs(step->z());
  one.duration_s = end.time_s - begin.time_s;
  one.to_halfway =
      begin.map_from_lidar.rotation.slerp(0.5, end.map_from_lidar.rotation).conjugate().matrix();
  const Vector6 change = subtract_poses(end.map_from_lidar, begin.map_from_lidar);
  one.turned_rad = one.to_halfway * change.head<3>();
  one.moved_m = one.to_halfway * change.tail<3>();
  one.by_calibration << step->x() * Matrix3::Identity(), step->y() * Matrix3::Identity(),
      -skew(one.turned_rad), Vector3::Zero();
  one.residual_m = one.moved_m - one.by_calibration * known.mean;
  // Wheels that stand while the robot is carried soon count for nothing.
  one.noise_m2 = one.way_m * known.noise_m2_m +
                 (kLeastWheelNoiseM * kLeastWheelNoiseM * one.way_m + kTrembleM * kTrembleM +
                  known.rest_noise_m2_s * one.duration_s) *
                     Matrix3::Identity();
  one.spins = log.spins_within(begin.time_s + offset_s, end.time_s + offset_s);
  if (one.spins) one.noise_m2.diagonal().array() += std::pow(kSpinningErrorShare * one.way_m, 2);
  one.up = known.up_sum.normalized();
  one.by_turn << step->z(), step->x();
  one.residual_rad = one.up.dot(one.turned_rad) - one.by_turn.dot(known.turn_mean);
  one.noise_rad2 = one.way_m * (known.turn_noise_rad2_m + kLeastTurnNoiseRad * kLeastTurnNoiseRad) +
                   kTrembleRad * kTrembleRad + known.rest_noise_rad2_s * one.duration_s;
  return one;
}

void WheelFactor::linearise(const FactorStates& states, LinearisedFactor& out) const {
  const std::optional<Comparison> one = compare(states.knots[0], states.knots[1]);
  const bool is_measured =
      states.motion.preintegration.duration_s > 0 && !states.motion.imu_noise.has_dropout;
  const bool applies = one && !(one->spins && is_measured);
  out.reset(applies ? 4 : 0);
  if (!applies) return;
  out.residual() << one->residual_m, one->residual_rad;
  const Vector3 origin = calibration.mean.segment<3>(WheelCalibration::kOrigin);
  // Each knot turns the axes halfway by half of its own rotation.
  const Matrix3 by_axes =
      (skew(one->moved_m) - skew(origin) * skew(one->turned_rad)) * one->to_halfway / 2;
  const Matrix3 by_end = inverse_right_jacobian(one->turned_rad).transpose();
  for (const int knot : {0, 1}) {
    const Matrix3 by_turn = (knot == 1 ? by_end : Matrix3(-by_end.transpose())) * one->to_halfway;
    auto jacobian = out.jacobian<Block::kPose>(knot);
    jacobian.topLeftCorner<3, 3>() = by_axes - skew(origin) * by_turn;
    jacobian.topRightCorner<3, 3>() = (2 * knot - 1) * one->to_halfway;
    jacobian.bottomLeftCorner<1, 3>() =
        one->up.transpose() * (by_turn + skew(one->turned_rad) * one->to_halfway / 2);
  }
  one->covariance_m2(calibration).llt().matrixL().solveInPlace(out.rows(0, 3));
  out.rows(3, 1) /=
      std::sqrt(kSharingNoise * one->noise_rad2 +
                kSharingCalibration * one->by_turn.dot(one->by_turn * calibration.turn_covariance));
  // An IMU tells a slip from a change of speed. Without one, nothing else would bring a motion that
  // is far off back to the wheels'.
  out.apply_kernel(is_measured ? cauchy_weight : huber_weight, kSlipSigmas, 0, 3);
  out.apply_kernel(cauchy_weight, kSlipSigmas, 3, 1);
}

void WheelFactor::count_slip(const Knot& begin, const Knot& end) {
  const std::optional<Comparison> one = compare(begin, end);
  if (!one) return;
  if (one->spins || one->residual_m.dot(one->covariance_m2(calibration).inverse() *
                                        one->residual_m) > 3 * kSlipSigmas * kSlipSigmas)
    calibration.slipped_m +=
        (end.map_from_lidar.translation - begin.map_from_lidar.translation).norm();
}

void WheelFactor::learn(const Knot& begin, const Knot& end) {
  std::optional<Comparison> one = compare(begin, end);
  if (!one || one->spins) return;
  WheelCalibration& known = calibration;
  const bool stands = one->way_m < kTrembleM;
  const double rest_gain = stands ? 3 * kWheelNoiseGain : kWheelNoiseGain;
  const double per_s = stands ? 1 / one->duration_s : 0;
  known.rest_noise_m2_s =
      std::lerp(known.rest_noise_m2_s, one->residual_m.squaredNorm() / 3 * per_s, rest_gain);
  known.rest_noise_rad2_s =
      std::lerp(known.rest_noise_rad2_s, std::pow(one->residual_rad, 2) * per_s, rest_gain);
  if (stands) return;

  double& offset_s = known.mean[WheelCalibration::kOffset];
  const Vector3 quicker =
      log.rates_at(end.time_s + offset_s) - log.rates_at(begin.time_s + offset_s);
  if (quicker.allFinite()) {
    one->by_calibration.col(WheelCalibration::kOffset) =
        quicker.x() * known.mean.segment<3>(WheelCalibration::kAhead) +
        quicker.y() * known.mean.segment<3>(WheelCalibration::kLeft);
  }
  known.covariance.diagonal().head<WheelCalibration::kOffset>().array() +=
      kWheelWalk * kWheelWalk * one->way_m;
  update_robustly<3, WheelCalibration::kSize>(known.mean, known.covariance, one->by_calibration,
                                              one->residual_m, kSharingNoise * one->noise_m2);
  offset_s = std::clamp(offset_s, -kLongestWheelOffsetS, kLongestWheelOffsetS);
  known.learnt_m += one->way_m;

  const Vector3 left_m = compare(begin, end).value_or(*one).residual_m;
  const double clipped =
      huber_weight(left_m.dot(one->noise_m2.inverse() * left_m), kSlipSigmas * kSlipSigmas);
  known.noise_m2_m += kWheelNoiseGain * (clipped * clipped * left_m * left_m.transpose() /
                                             (one->way_m + kLeastWheelNoiseM) -
                                         known.noise_m2_m);
  learn_turn(*one);
}

void WheelFactor::learn_turn(const Comparison& one) {
  WheelCalibration& known = calibration;
  known.up_sum += one.step.z() * one.turned_rad;
  known.turn_covariance.diagonal().array() += kWheelWalk * kWheelWalk * one.way_m;
  using Scalar = Eigen::Matrix<double, 1, 1>;
  update_robustly<1, 2>(known.turn_mean, known.turn_covariance, one.by_turn,
                        Scalar(one.residual_rad), Scalar(kSharingNoise * one.noise_rad2));
  const double squared_rad2 =
      std::min(std::pow(one.residual_rad, 2), kSlipSigmas * kSlipSigmas * one.noise_rad2);
  known.turn_noise_rad2_m = std::lerp(
      known.turn_noise_rad2_m, squared_rad2 / (one.way_m + kLeastWheelNoiseM), kWheelNoiseGain);
}

bool WheelFactor::carries(double begin_s, double end_s) const {
  if (log.empty() || !calibration.is_useful()) return false;
  constexpr int kParts = 5;
  const double part_s = (end_s - begin_s) / kParts;
  int told = 0;
  for (int i = 0; i < kParts; ++i)
    told += log.step(begin_s + i * part_s, begin_s + (i + 1) * part_s) ? 1 : 0;
  return 2 * told > kParts;
}

}  // namespace lissom
