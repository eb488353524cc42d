#include "loops/consistency.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <map>
#include <numbers>

#include "estimation/plane_factor.hpp"
#include "loops/registration.hpp"

namespace lissom::loops {
namespace {

/// A surfel constrains a direction if its residual has this Jacobian along it. A smaller one may be
/// an error of the normal.
constexpr double kMinConstrainingJacobian = 0.4;
/// Doors, people and parked cars move between two visits, so some violations are tolerated: this
/// ratio in any one direction, and this share of all inliers.
constexpr double kMaxViolationRatio = 0.2;
constexpr double kMaxViolationShare = 0.05;
/// More moves over days. No change of one place leaves the last share.
constexpr double kMaxChangedShare = 0.15;
constexpr double kContradictingShare = 0.3;
/// A surfel whose variance along its normal exceeds the median by this factor is not a solid
/// surface.
constexpr float kSolidThickness = 3;
/// These bound the cost of ray casting: the number of beams, and the length before each one's end.
constexpr std::size_t kMaxBeams = 3000;
constexpr double kMaxBeamInCells = 24;

/// Ray casting: for each surfel of the grid, whether the mean beam of any of `beams_of` crosses its
/// disc, and starts and ends well clear of its plane.
std::vector<bool> find_seen_through(const PlanarSurfelGrid& grid,
                                    std::span<const PlanarSurfel> beams_of) {
  std::vector<bool> is_seen_through(grid.surfels().size());
  const double cell_m = grid.cell_m();
  const double margin_m = 2 * kNearMissInCells * cell_m;
  for (std::size_t i = 0; i < beams_of.size(); i += 1 + beams_of.size() / kMaxBeams) {
    const Vector3& end = beams_of[i].position;
    const Vector3 beam = beams_of[i].beam.cast<double>();
    const double cells = beam.norm() / cell_m;
    // A beam along the cells' diagonal enters a new one this often.
    const double step_cells = std::numbers::inv_sqrt3;
    for (int step = 1; step * step_cells < std::min(cells, kMaxBeamInCells); ++step) {
      for (const PlanarSurfel& surfel : grid.in_cell(end - beam * (step * step_cells / cells))) {
        const double end_m = surfel.normal.dot(end - surfel.position);
        const double start_m = end_m - surfel.normal.dot(beam);
        if (std::max(start_m, end_m) < margin_m || std::min(start_m, end_m) > -margin_m) continue;
        const Vector3 crossing = end + beam * (end_m / (start_m - end_m));
        if ((crossing - surfel.position).squaredNorm() < surfel.radius_m * surfel.radius_m) {
          is_seen_through[&surfel - grid.surfels().data()] = true;
        }
      }
    }
  }
  return is_seen_through;
}

/// The free-space check. Appends the unmatched surfels that are solid and that the other pass saw
/// through. Foliage and the traces of moving objects are thick, or their own pass sees through them
/// too.
void find_violations(std::vector<PlanarSurfel> unmatched, std::span<const PlanarSurfel> own,
                     std::span<const PlanarSurfel> other, double cell_m,
                     std::vector<PlanarSurfel>& violations) {
  if (unmatched.empty()) return;
  std::vector<float> thicknesses_m2;
  thicknesses_m2.reserve(own.size());
  for (const PlanarSurfel& surfel : own) thicknesses_m2.push_back(surfel.thickness_m2);
  const auto median = thicknesses_m2.begin() + std::ssize(own) / 2;
  std::ranges::nth_element(thicknesses_m2, median);
  std::erase_if(unmatched, [&](const PlanarSurfel& surfel) {
    return surfel.thickness_m2 > kSolidThickness * *median;
  });
  const PlanarSurfelGrid grid(std::move(unmatched), cell_m);
  const std::vector<bool> by_other = find_seen_through(grid, other);
  const std::vector<bool> by_own = find_seen_through(grid, own);
  for (std::size_t i = 0; i < by_other.size(); ++i) {
    if (by_other[i] && !by_own[i]) violations.push_back(grid.surfels()[i]);
  }
}

/// Sets `min_support`, `violation_ratio` and the covariance. The six directions are the
/// eigenvectors of the inliers' point-to-plane information matrix.
void count_by_direction(std::span<const PlanarSurfel> inliers,
                        std::span<const PlanarSurfel> violations, double cell_m,
                        Consistency& consistency) {
  const auto count = static_cast<double>(inliers.size());
  Vector3 pivot = Vector3::Zero();
  for (const PlanarSurfel& surfel : inliers) pivot += surfel.position / count;
  // A rotation is scaled by how far it moves the surfels, so that a corridor's roll counts like any
  // other direction.
  Matrix3 inertia = 1e-6 * Matrix3::Identity();
  for (const PlanarSurfel& surfel : inliers) {
    const Vector3 arm = surfel.position - pivot;
    inertia += (arm.squaredNorm() * Matrix3::Identity() - arm * arm.transpose()) / count;
  }
  Matrix6 scale = Matrix6::Identity();
  scale.topLeftCorner<3, 3>() =
      Eigen::SelfAdjointEigenSolver<Matrix3>(inertia).operatorInverseSqrt();
  Matrix6 information = Matrix6::Zero();
  for (const PlanarSurfel& surfel : inliers) {
    const Vector6 jacobian =
        scale * point_to_plane_jacobian(surfel.position - pivot, surfel.normal);
    information += jacobian * jacobian.transpose();
  }
  const Matrix6 directions =
      Eigen::SelfAdjointEigenSolver<Matrix6>(information).eigenvectors().transpose() * scale;

  using Counts = Eigen::Array<double, 6, 1>;
  const auto constraining = [&](std::span<const PlanarSurfel> surfels) {
    Counts counts = Counts::Zero();
    for (const PlanarSurfel& surfel : surfels) {
      counts += ((directions * point_to_plane_jacobian(surfel.position - pivot, surfel.normal))
                     .array()
                     .abs() > kMinConstrainingJacobian)
                    .cast<double>();
    }
    return counts;
  };
  const Counts support = constraining(inliers);
  consistency.min_support = support.minCoeff();
  consistency.violation_ratio = (constraining(violations) / support.max(1)).maxCoeff();
  if (consistency.min_support == 0) return;
  consistency.pivot = pivot;
  consistency.covariance =
      std::pow(kInlierDistanceInCells * cell_m, 2) * scale * information.inverse() * scale;
}

}  // namespace

bool Consistency::is_constrained() const {
  return inliers >= kMinInliers && min_support >= kMinSupport && !pairs.empty();
}

bool Consistency::is_verified() const {
  return is_constrained() && violation_ratio <= kMaxViolationRatio &&
         violations <= kMaxViolationShare * inliers;
}

double Consistency::clear_share() const {
  return std::max(0.0, 1 - violation_ratio / kMaxViolationRatio);
}

bool Consistency::may_have_changed() const {
  return violations <= kMaxChangedShare * inliers;
}

bool Consistency::is_contradicted() const {
  return violations > kMinInliers + kContradictingShare * inliers;
}

bool Consistency::is_rejected() const {
  return is_conflict() &&
         (violation_ratio > kMaxViolationRatio || violations > kMaxViolationShare * inliers);
}

bool Consistency::is_conflict() const {
  return violations >= kMinSupport;
}

Consistency check_consistency(const PlanarSurfelGrid& recent, const PlanarSurfelGrid& old,
                              const Pose& old_from_recent, const Vicinity& vicinity,
                              std::vector<PlanarSurfel>* violating) {
  const double cell_m = old.cell_m();
  const auto is_near = [&](const PlanarSurfel& surfel, const PlanarSurfel* other,
                           double distance_in_cells) {
    return other != nullptr && std::pow(distance_m(surfel, *other), 2) <
                                   std::pow(distance_in_cells * cell_m, 2) +
                                       2 * (surfel.thickness_m2 + other->thickness_m2);
  };
  const Matrix3 rotation = old_from_recent.rotation.toRotationMatrix();
  std::vector<PlanarSurfel> aligned;
  std::vector<PlanarSurfel> inliers;
  std::vector<PlanarSurfel> only_recent;
  std::map<std::pair<SubmapId, SubmapId>, int> in_common;
  double misalignment_m2 = 0;
  int near_rig = 0;
  int inliers_near_rig = 0;
  for (const PlanarSurfel& original : recent.surfels()) {
    const PlanarSurfel& surfel =
        aligned.emplace_back(original.moved(rotation, old_from_recent.translation));
    const PlanarSurfel* other = find_correspondence(surfel, old);
    const bool is_near_rig = (original.position - vicinity.centre).norm() < vicinity.radius_m;
    near_rig += is_near_rig ? 1 : 0;
    if (is_near(surfel, other, kInlierDistanceInCells)) {
      inliers_near_rig += is_near_rig ? 1 : 0;
      inliers.push_back(surfel);
      ++in_common[{surfel.submap, other->submap}];
      misalignment_m2 += std::pow(surfel.normal.dot(surfel.position - original.position), 2);
    } else if (!is_near(surfel, other, kNearMissInCells)) {
      only_recent.push_back(surfel);
    }
  }
  std::vector<PlanarSurfel> only_old;
  const Pose recent_from_old = old_from_recent.inverse();
  for (const PlanarSurfel& original : old.surfels()) {
    const PlanarSurfel surfel = original.moved(rotation.transpose(), recent_from_old.translation);
    if (!is_near(surfel, find_correspondence(surfel, recent), kNearMissInCells))
      only_old.push_back(original);
  }
  std::vector<PlanarSurfel> violations;
  find_violations(std::move(only_recent), aligned, old.surfels(), cell_m, violations);
  find_violations(std::move(only_old), old.surfels(), aligned, cell_m, violations);
  if (violating != nullptr) *violating = violations;

  Consistency consistency;
  consistency.inliers = static_cast<double>(inliers.size());
  consistency.violations = static_cast<double>(violations.size());
  if (inliers.empty()) return consistency;
  consistency.overlap = inliers_near_rig / std::max(1.0, static_cast<double>(near_rig));
  consistency.misalignment_m = std::sqrt(misalignment_m2 / consistency.inliers);
  count_by_direction(inliers, violations, cell_m, consistency);
  for (const auto& [pair, count] : in_common) {
    if (count >= kMinInliersPerSubmapPair) consistency.pairs.push_back(pair);
  }
  return consistency;
}

}  // namespace lissom::loops
