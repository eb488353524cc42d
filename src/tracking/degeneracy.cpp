#include "tracking/degeneracy.hpp"

#include <Eigen/Eigenvalues>

namespace lissom {
namespace {

/// Normals that err by 3° give a direction this share of the information by themselves.
constexpr double kWeakShare = 0.003;

std::vector<Vector3> weak_axes(const Matrix3& information, double total) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  axes.computeDirect(information);
  std::vector<Vector3> weak;
  for (int i = 0; i < 3 && axes.eigenvalues()[i] < kWeakShare * total; ++i) {
    weak.emplace_back(axes.eigenvectors().col(i));
  }
  return weak;
}

}  // namespace

WeakDirections find_weak_directions(std::span<const Match> matches,
                                    std::span<const Observation> observations) {
  Matrix3 movement = Matrix3::Zero();
  Matrix3 turning = Matrix3::Zero();
  for (const auto& [patch, members] : matches) {
    const Observation& sample = observations[members[members.size() / 2]];
    const double weight = static_cast<double>(members.size()) * sample.weight / patch.variance_m2;
    const Vector3 arm = sample.beam.cast<double>().normalized().cross(patch.normal);
    movement += weight * patch.normal * patch.normal.transpose();
    turning += weight * arm * arm.transpose();
  }
  return {weak_axes(movement, movement.trace()), weak_axes(turning, movement.trace())};
}

}  // namespace lissom
