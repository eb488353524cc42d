#include "tracking/degeneracy.hpp"

#include <Eigen/Eigenvalues>

namespace lissom {
namespace {

/// Normals that err by 4° give a direction this share of the information by themselves.
constexpr double kWeakShare = 0.006;
constexpr double kSameDirectionRad = 0.05;
constexpr std::size_t kMinMatches = 3;

std::vector<Vector3> weak_axes(const Matrix3& information, double total,
                               const std::vector<Vector3>& before) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  axes.computeDirect(information);
  std::vector<Vector3> weak;
  for (int i = 0; i < 3 && axes.eigenvalues()[i] < kWeakShare * total; ++i) {
    weak.emplace_back(axes.eigenvectors().col(i));
  }
  if (weak.size() != before.size()) return weak;
  // With two weak directions it is their plane that counts.
  for (const Vector3& old : before) {
    double kept = 0;
    for (const Vector3& axis : weak) kept += std::pow(axis.dot(old), 2);
    if (1 - kept > kSameDirectionRad * kSameDirectionRad) return weak;
  }
  return before;
}

}  // namespace

WeakDirections find_weak_directions(const WeakDirections& before, std::span<const Match> matches,
                                    std::span<const Observation> observations) {
  if (matches.size() < kMinMatches) {
    const std::vector<Vector3> all = {Vector3::UnitX(), Vector3::UnitY(), Vector3::UnitZ()};
    return {all, all};
  }
  Matrix3 movement = Matrix3::Zero();
  Matrix3 turning = Matrix3::Zero();
  for (const auto& [patch, members, independence] : matches) {
    const Observation& sample = observations[members[members.size() / 2]];
    const double weight =
        independence * static_cast<double>(members.size()) * sample.weight / patch.variance_m2;
    const Vector3 arm = sample.beam.cast<double>().normalized().cross(patch.normal);
    movement += weight * patch.normal * patch.normal.transpose();
    turning += weight * arm * arm.transpose();
  }
  return {weak_axes(movement, movement.trace(), before.of_movement),
          weak_axes(turning, movement.trace(), before.of_turning)};
}

}  // namespace lissom
