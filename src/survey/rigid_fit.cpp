#include "survey/rigid_fit.hpp"

#include <Eigen/SVD>

#include "common/quantile.hpp"
#include "geometry/moments.hpp"

namespace lissom::survey {
namespace {

struct RigidPair {
  Vector3 from;
  Vector3 to;
  double weight = 1;
};

/// By Kabsch's method.
Pose fit_pairs(std::span<const RigidPair> pairs, const Vector3& up) {
  Moments from;
  Moments to;
  for (const RigidPair& pair : pairs) {
    from.add(pair.from, pair.weight);
    to.add(pair.to, pair.weight);
  }
  Matrix3 correlation = Matrix3::Zero();
  for (const RigidPair& pair : pairs)
    correlation += pair.weight * (pair.to - to.mean()) * (pair.from - from.mean()).transpose();
  constexpr double kUpWeight = 1e4;
  correlation += kUpWeight * correlation.norm() * Vector3::UnitZ() * up.transpose();
  const Eigen::JacobiSVD<Matrix3> svd(correlation, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Matrix3 left = svd.matrixU();
  if ((left * svd.matrixV().transpose()).determinant() < 0) left.col(2) *= -1;
  const Quaternion rotation(Matrix3(left * svd.matrixV().transpose()));
  return {rotation, to.mean() - rotation * from.mean()};
}

/// Also gives the median of the squared misses.
std::pair<Pose, double> fit_robustly(std::vector<RigidPair> pairs, const Vector3& up) {
  constexpr int kRounds = 15;
  constexpr double kExactM2 = 1e-4;
  std::vector<double> misses_m2(pairs.size());
  for (int round = 1;; ++round) {
    const Pose fit = fit_pairs(pairs, up);
    std::ranges::transform(pairs, misses_m2.begin(), [&](const RigidPair& pair) {
      return (fit * pair.from - pair.to).squaredNorm();
    });
    const double usual_m2 = median(misses_m2) + kExactM2;
    if (round == kRounds) return {fit, usual_m2};
    for (std::size_t i = 0; i < pairs.size(); ++i)
      pairs[i].weight = std::pow(1 + misses_m2[i] / (4 * usual_m2), -2);
  }
}

}  // namespace

Vector3 median_point(std::span<const Vector3> points) {
  Vector3 middle;
  std::vector<double> values(points.size());
  for (int axis = 0; axis < 3; ++axis) {
    std::ranges::transform(points, values.begin(),
                           [&](const Vector3& point) { return point[axis]; });
    middle[axis] = median(values);
  }
  return middle;
}

std::optional<Pose> fit_rigidly(std::span<const Tie> ties, int segment, const Vector3& up) {
  constexpr double kLeastExtentM = 0.5;
  std::vector<RigidPair> pairs;
  Eigen::AlignedBox3d bounds;
  for (const Tie& tie : ties) {
    if (tie.motion.segment != segment) continue;
    pairs.push_back({tie.motion.map_from_body * tie.in_body, tie.place});
    bounds.extend(pairs.back().from);
  }
  if (pairs.size() < 2 || bounds.diagonal().norm() < kLeastExtentM) return {};
  const auto [upright, upright_m2] = fit_robustly(pairs, up.isZero() ? Vector3::UnitZ() : up);
  if (!up.isZero()) return upright;
  // The map's own z is the best guess, unless it is clearly wrong. A straight route may roll.
  const auto [free, free_m2] = fit_robustly(pairs, up);
  return free_m2 < upright_m2 / 4 ? free : upright;
}

}  // namespace lissom::survey
