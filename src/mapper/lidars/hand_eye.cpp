#include "mapper/lidars/hand_eye.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/SVD>

#include "common/quantile.hpp"
#include "estimation/robust_kernels.hpp"
#include "geometry/rotation.hpp"
#include "tracking/trial.hpp"

namespace lissom::lidars {
namespace {

/// Motions are compared over this time: long against their noise, and short against drift.
constexpr double kMotionS = 0.6;
constexpr std::size_t kLeastMotions = 20;
constexpr double kLeastTurnRad = 0.3;
/// A rotation counts by how far it moves a point this far off.
constexpr double kTurnLeverM = 3;
constexpr double kMotionSigmaM = 0.04;
/// So many overlapping motions count as one.
constexpr double kSharingMotions = 10;
constexpr double kRigSizeM = 2;
/// Registration reaches this far.
constexpr double kReachedRad = 0.05;
constexpr double kReachedM = 0.2;
constexpr double kLagStepS = 0.025;
constexpr int kLagSteps = 12;

/// The same motion, as each LiDAR had it: a rotation vector and a translation.
struct MotionPair {
  Vector6 first;
  Vector6 other;
};

Vector6 motion_between(const Pose& from, const Pose& to) {
  const Pose step = from.inverse() * to;
  return stacked(log_rotation(step.rotation), step.translation);
}

std::vector<MotionPair> pair_motions(const MountStretch& stretch, const std::vector<Knot>& knots,
                                     double lag_s) {
  std::vector<MotionPair> pairs;
  for (const Knot& from : knots) {
    const auto to = std::ranges::lower_bound(knots, from.time_s + kMotionS, {}, &Knot::time_s);
    if (to == knots.end()) break;
    const MountStretch::Piece* before = stretch.piece_at(from.time_s - lag_s);
    const MountStretch::Piece* after = stretch.piece_at(to->time_s - lag_s);
    if (before == nullptr || after == nullptr) continue;
    pairs.push_back(
        {motion_between(before->pose_at(from.time_s - lag_s), after->pose_at(to->time_s - lag_s)),
         motion_between(from.map_from_lidar, to->map_from_lidar)});
  }
  return pairs;
}

/// As if both were in one place, by Kabsch's method.
Quaternion rough_rotation(const std::vector<MotionPair>& pairs) {
  Matrix3 products = Matrix3::Zero();
  for (const auto& [first, other] : pairs) {
    products += kTurnLeverM * kTurnLeverM * first.head<3>() * other.head<3>().transpose() +
                first.tail<3>() * other.tail<3>().transpose();
  }
  const Eigen::JacobiSVD<Matrix3> svd(products, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const Vector3 signs(1, 1, (svd.matrixU() * svd.matrixV().transpose()).determinant());
  return Quaternion(Matrix3(svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose()));
}

struct MotionFit {
  Pose pose;
  Matrix6 covariance;
  double misfit_m = HUGE_VAL;  ///< The median, like the next.
  double motion_m = 0;
};

MotionFit fit_motions(const std::vector<MotionPair>& pairs) {
  constexpr int kIterations = 8;
  MotionFit fit{{rough_rotation(pairs), Vector3::Zero()}, {}};
  std::vector<double> misfits_m;
  std::vector<double> motions_m;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Matrix6 hessian = Matrix6::Identity() / (kRigSizeM * kRigSizeM);
    Vector6 gradient = hessian * stacked(Vector3::Zero(), fit.pose.translation);
    misfits_m.clear();
    motions_m.clear();
    const double width_m = kMotionSigmaM * std::max(2, kIterations - 2 * iteration);
    for (const auto& [first, other] : pairs) {
      const Vector3 turn = kTurnLeverM * (fit.pose.rotation * other.head<3>());
      const Vector3 way = fit.pose.rotation * other.tail<3>();
      const Matrix3 swing = exp_rotation(first.head<3>()).matrix() - Matrix3::Identity();
      const Vector6 residual = stacked(turn - kTurnLeverM * first.head<3>(),
                                       way - first.tail<3>() - swing * fit.pose.translation);
      Matrix6 jacobian;
      jacobian << -skew(turn), Matrix3::Zero(), -skew(way), -swing;
      const double weight = cauchy_weight(residual.squaredNorm(), width_m * width_m) /
                            (kSharingMotions * kMotionSigmaM * kMotionSigmaM);
      hessian += weight * jacobian.transpose() * jacobian;
      gradient += weight * jacobian.transpose() * residual;
      misfits_m.push_back(residual.norm());
      motions_m.push_back(std::hypot(turn.norm(), way.norm()));
    }
    fit.covariance = hessian.inverse();
    retract_pose(fit.pose, -fit.covariance * gradient);
  }
  constexpr double kTellingShare = 0.75;  // The rig may rest for much of the time.
  fit.misfit_m = quantile(misfits_m, kTellingShare);
  fit.motion_m = quantile(motions_m, kTellingShare);
  return fit;
}

bool has_turned(const MountStretch& stretch) {
  const Quaternion first = stretch.pieces.front().trajectory.at(0).rotation;
  return std::ranges::any_of(stretch.pieces, [&](const MountStretch::Piece& piece) {
    return piece.trajectory.at(1).rotation.angularDistance(first) > kLeastTurnRad;
  });
}

}  // namespace

std::optional<HandEye> solve_hand_eye(const MountStretch& stretch) {
  if (stretch.pieces.empty() || !has_turned(stretch)) return {};
  const std::vector<Knot> knots = run_trial(stretch.sweeps, {.max_returns = SIZE_MAX}).knots;
  MotionFit best;
  double lag_s = 0;
  // From the least lag outward, as an even motion fits any.
  for (int step = 0; step <= 2 * kLagSteps; ++step) {
    constexpr double kClearlyBetter = 0.95;
    const double tried_s = kLagStepS * std::ceil(step / 2.0) * (step % 2 == 0 ? -1 : 1);
    const std::vector<MotionPair> pairs = pair_motions(stretch, knots, tried_s);
    if (pairs.size() < kLeastMotions) continue;
    if (const MotionFit fit = fit_motions(pairs); fit.misfit_m < kClearlyBetter * best.misfit_m) {
      best = fit;
      lag_s = tried_s;
    }
  }
  constexpr double kMostMisfitShare = 0.2;
  if (!(best.misfit_m < kMostMisfitShare * best.motion_m) ||
      best.covariance.topLeftCorner<3, 3>().trace() > kReachedRad * kReachedRad)
    return {};
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  axes.computeDirect(best.covariance.bottomRightCorner<3, 3>());
  if (axes.eigenvalues()[1] > kReachedM * kReachedM) return {};
  HandEye found{{best.pose, lag_s}, {}};
  if (axes.eigenvalues()[2] > kReachedM * kReachedM / 4) found.unseen = axes.eigenvectors().col(2);
  return found;
}

}  // namespace lissom::lidars
