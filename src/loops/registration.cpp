#include "loops/registration.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "geometry/rotation.hpp"

namespace lissom::loops {
namespace {

constexpr double kSameFacingCosine = 0.85;
/// In choosing a counterpart, distance from the plane counts this much more than along it.
constexpr double kAcrossWeight = 3;
constexpr std::size_t kMinPairs = 30;
constexpr int kMaxAlignRounds = 12;
/// The width of the robust kernel shrinks by this in each round, down to the facets' own noise.
constexpr double kAnnealing = 0.6;
constexpr double kMinKernelInCells = 0.02;
constexpr double kMinNoiseInCells = 0.01;
constexpr double kSettledInCells = 3e-4;
/// Keeps a direction that nothing constrains where the guess had it.
constexpr double kDamping = 5e-4;

}  // namespace

const Facet* counterpart(const Facet& facet, const FacetGrid& grid) {
  const Facet* best = nullptr;
  double best_m2 = (1 + kAcrossWeight) * grid.cell_m() * grid.cell_m() / 2;
  grid.visit_near(facet.position, [&](const Facet& other) {
    const Vector3 offset = other.position - facet.position;
    const double across_m = offset.dot(facet.normal);
    const double cost_m2 = offset.squaredNorm() + kAcrossWeight * across_m * across_m;
    if (cost_m2 < best_m2 && other.normal.dot(facet.normal) > kSameFacingCosine) {
      best_m2 = cost_m2;
      best = &other;
    }
  });
  return best;
}

std::optional<Pose> align(std::span<const Facet> facets, const FacetGrid& grid, Pose guess,
                          double error_m) {
  if (facets.size() < kMinPairs) return {};
  Vector3 middle = Vector3::Zero();
  for (const Facet& facet : facets) middle += facet.position / static_cast<double>(facets.size());
  const double cell_m = grid.cell_m();
  const double arm_m = 8 * cell_m;
  const double min_noise_m2 = std::pow(kMinNoiseInCells * cell_m, 2);

  double kernel_m = error_m;
  for (int round = 0; round < kMaxAlignRounds; ++round) {
    const Matrix3 turn = guess.rotation.toRotationMatrix();
    const Vector3 pivot = guess * middle;
    Matrix6 hessian = Matrix6::Zero();
    Vector6 gradient = Vector6::Zero();
    std::size_t pairs = 0;
    for (const Facet& original : facets) {
      Facet facet = original.moved(turn, guess.translation);
      const Facet* other = counterpart(facet, grid);
      if (other == nullptr) continue;
      const double gap = gap_m(facet, *other);
      const double noise_m2 = facet.thickness_m2 + other->thickness_m2 + min_noise_m2;
      const double width_m2 = kernel_m * kernel_m + 2 * noise_m2;
      const double weight = width_m2 / std::pow(width_m2 + gap * gap, 2);
      facet.normal = (facet.normal + other->normal).normalized();
      const Vector6 slope = gap_slope(facet, pivot, arm_m);
      hessian += weight * slope * slope.transpose();
      gradient += weight * gap * slope;
      ++pairs;
    }
    if (pairs < kMinPairs) return {};
    hessian.diagonal().array() += kDamping * hessian.diagonal().tail<3>().sum();
    const Vector6 step = hessian.ldlt().solve(-gradient);
    const Quaternion step_turn = exp_rotation(step.head<3>() / arm_m);
    guess = Pose{step_turn, pivot - step_turn * pivot + step.tail<3>()} * guess;

    if (kernel_m <= kMinKernelInCells * cell_m && step.norm() < kSettledInCells * cell_m) break;
    kernel_m = std::max(kMinKernelInCells * cell_m, kAnnealing * kernel_m);
  }
  return guess;
}

}  // namespace lissom::loops
