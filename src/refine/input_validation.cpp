#include "refine/input_validation.hpp"

#include <Eigen/Eigenvalues>
#include <random>

namespace lissom::refine {
namespace {

/// Each pose is rotated by up to this about each axis, and translated by as many typical ranges.
constexpr double kShakeRad = 0.1;
/// Fewer observations can be flat by luck.
constexpr std::size_t kConvincingMembers = 30;
/// The right poses must be this much sharper than the shaken ones.
constexpr double kMinSharpnessRatio = 3;
/// No tracking errs by so much in a second, for so much of the time.
constexpr double kStepS = 1;
constexpr double kWrongM = 0.1;
constexpr double kWrongShare = 0.1;
constexpr double kWrongRad = 0.1;
constexpr double kMaxWrongSteps = 0.3;

/// The surfaces' information in its second best direction. The best is often the ground's, which
/// fits any drive.
double sharpness(const Association& matched) {
  Matrix3 information = Matrix3::Zero();
  for (const adjustment::SharedPlane& plane : matched.planes) {
    if (plane.count < kConvincingMembers) continue;
    const Vector3 weighted = static_cast<double>(plane.count) / plane.variance_m2 * plane.normal;
    information += weighted * plane.normal.transpose();
  }
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  return axes.computeDirect(information, Eigen::EigenvaluesOnly).eigenvalues()[1];
}

}  // namespace

bool fits_its_poses(BatchProblem& problem, const Association& matched, const Heartbeat& heartbeat) {
  std::vector<Knot> knots = problem.knots;
  std::minstd_rand random;
  for (int interval = 0; interval < problem.size(); ++interval) {
    Vector6 shake;
    for (int i = 0; i < 6; ++i) {
      shake[i] = (2.0 * static_cast<double>(random()) / std::minstd_rand::max() - 1) * kShakeRad *
                 (i < 3 ? 1 : problem.intervals[interval].range_m);
    }
    retract_pose(problem.knots[interval + 1].map_from_lidar, shake);
  }
  const double shaken = sharpness(associate(problem, heartbeat));
  problem.knots = std::move(knots);
  return sharpness(matched) >= kMinSharpnessRatio * shaken;
}

bool keeps_its_motion(const std::vector<Knot>& before, const std::vector<Knot>& after) {
  int steps = 0;
  int wrong = 0;
  for (std::size_t from = 0, to = 0; to < before.size(); ++to) {
    if (before[to].time_s < before[from].time_s + kStepS) continue;
    const Pose given = before[from].map_from_lidar.inverse() * before[to].map_from_lidar;
    const Pose solved = after[from].map_from_lidar.inverse() * after[to].map_from_lidar;
    const double off_m = (given.translation - solved.translation).norm();
    if (off_m > kWrongM + kWrongShare * given.translation.norm() ||
        given.rotation.angularDistance(solved.rotation) > kWrongRad) {
      ++wrong;
    }
    ++steps;
    from = to;
  }
  return wrong <= kMaxWrongSteps * steps;
}

}  // namespace lissom::refine
