#include "tracking/degeneracy.hpp"

#include <Eigen/Eigenvalues>

namespace lissom {
namespace {

/// Normals that err by 4° give a direction this share of the information by themselves.
constexpr double kDegenerateShare = 0.012;
/// About the error of a direction that is found from such normals.
constexpr double kSameDirectionRad = 0.05;
/// Fewer planes cannot fix a position.
constexpr std::size_t kMinMatches = 3;

std::vector<Vector3> degenerate_axes(const Matrix3& information, double total,
                                     const std::vector<Vector3>& before) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  axes.computeDirect(information);
  std::vector<Vector3> found;
  for (int i = 0; i < 3 && axes.eigenvalues()[i] < kDegenerateShare * total; ++i) {
    found.emplace_back(axes.eigenvectors().col(i));
  }
  if (found.size() != before.size()) return found;
  // With two degenerate directions it is their plane that counts.
  for (const Vector3& old : before) {
    double kept = 0;
    for (const Vector3& axis : found) kept += std::pow(axis.dot(old), 2);
    if (1 - kept > kSameDirectionRad * kSameDirectionRad) return found;
  }
  return before;
}

}  // namespace

Degeneracy find_degeneracy(const Degeneracy& before, std::span<const PlaneMatch> matches,
                           std::span<const Observation> observations) {
  if (matches.size() < kMinMatches) {
    const std::vector<Vector3> all = {Vector3::UnitX(), Vector3::UnitY(), Vector3::UnitZ()};
    return {all, all};
  }
  Matrix3 translation = Matrix3::Zero();
  Matrix3 rotation = Matrix3::Zero();
  for (const auto& [plane, members, independence] : matches) {
    const Observation& sample = observations[members[members.size() / 2]];
    const double weight =
        independence * static_cast<double>(members.size()) * sample.weight / plane.variance_m2;
    const Vector3 arm = sample.beam.cast<double>().normalized().cross(plane.normal);
    translation += weight * plane.normal * plane.normal.transpose();
    rotation += weight * arm * arm.transpose();
  }
  return {degenerate_axes(translation, translation.trace(), before.translation),
          degenerate_axes(rotation, translation.trace(), before.rotation),
          translation.selfadjointView<Eigen::Lower>().eigenvalues()[0] / translation.trace()};
}

}  // namespace lissom
