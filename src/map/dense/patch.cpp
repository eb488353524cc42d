#include "map/dense/patch.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "map/dense/surfel.hpp"

namespace lissom::dense {
namespace {

constexpr float kMemberSigmas = 3;
// Three samples make a plane of anything; it takes more to show that there is one.
constexpr int kMinMembers = 6;
// The variances of a plane's samples, from its normal to its longer direction, are at most in
// these ratios. Otherwise they are a bush, or one scan line.
constexpr float kMaxThickness = 0.3F;
constexpr float kMinBreadth = 0.04F;

}  // namespace

std::optional<Patch> fit_patch(std::span<const Sample> samples, const Patch& guess, float slack_m) {
  int members = 0;
  float weight = 0;
  Vector3f sum = Vector3f::Zero();
  Vector3f view = Vector3f::Zero();
  Eigen::Matrix3f scatter = Eigen::Matrix3f::Zero();
  for (const Sample& sample : samples) {
    const Vector3f offset = sample.position - guess.centre;
    const float gate_m2 = squared(kMemberSigmas) * sample.variance_m2 + squared(slack_m);
    if (!guess.faces(sample) || squared(guess.normal.dot(offset)) > gate_m2) continue;
    ++members;
    weight += sample.weight;
    sum += sample.weight * offset;
    view += sample.view;
    // Its noise has added variance · axis axisᵀ to the scatter, which the weight makes axis axisᵀ.
    scatter += sample.weight * offset * offset.transpose() - sample.axis * sample.axis.transpose();
  }
  if (members < kMinMembers) return std::nullopt;

  const Vector3f mean = sum / weight;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3f> solver;
  solver.computeDirect(scatter / weight - mean * mean.transpose());
  const Vector3f& variances = solver.eigenvalues();
  // Taking out the noise leaves the noise of that estimate: σ² √(2 / N).
  const float doubt_m2 = std::sqrt(2 * static_cast<float>(members)) / weight;
  if (variances[1] < kMinBreadth * variances[2] + 2 * doubt_m2 ||
      variances[0] > kMaxThickness * variances[1]) {
    return std::nullopt;
  }
  const Vector3f normal = solver.eigenvectors().col(0);
  return Patch{.centre = guess.centre + mean,
               .normal = normal.dot(view) < 0 ? -normal : normal,
               .variance_m2 = 1 / weight,
               .misfit_m2 = std::max(variances[0] - doubt_m2, 0.0F),
               .spread_m2 = variances[1],
               .members = members};
}

}  // namespace lissom::dense
