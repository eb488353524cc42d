#include "loops/agreement.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <map>

#include "loops/registration.hpp"

namespace lissom::loops {
namespace {

/// Two facets are one surface within this gap, noise apart.
constexpr double kSharedGapInCells = 0.05;
/// Each of two passes bends a little in its own way, so a facet is not refuted by so small a gap.
constexpr double kNearMissInCells = 0.25;
/// A smaller slope along a motion may be an error of the normal.
constexpr double kResistingSlope = 0.4;
constexpr double kMinShared = 150;
constexpr double kMinGrip = 20;
/// Two walls at a corner fit many corners, so a glimpse from afar must show much more.
constexpr double kMinOverlap = 0.4;
constexpr double kGripFromAfar = 200;
/// Doors, people and parked cars move between two visits.
constexpr double kMaxDissent = 0.2;
constexpr double kMaxRefuted = 0.05;
/// And more between two days.
constexpr double kMaxChanged = 0.15;
/// Of the variance across a facet, against the median.
constexpr float kSolidThickness = 3;
constexpr double kMinClash = 25;
constexpr int kMinFacetsInCommon = 5;
constexpr std::size_t kMaxBeams = 3000;
constexpr double kMaxBeamInCells = 24;

/// For each facet of the grid, whether a beam of the witnesses passed through it.
std::vector<bool> find_pierced(const FacetGrid& grid, std::span<const Facet> witnesses) {
  std::vector<bool> is_pierced(grid.facets().size());
  const double cell_m = grid.cell_m();
  const double margin_m = 2 * kNearMissInCells * cell_m;
  for (std::size_t i = 0; i < witnesses.size(); i += 1 + witnesses.size() / kMaxBeams) {
    const Vector3& end = witnesses[i].position;
    const Vector3 beam = witnesses[i].beam.cast<double>();
    const double cells = beam.norm() / cell_m;
    for (int step = 1; step < 1.5 * std::min(cells, kMaxBeamInCells); ++step) {
      for (const Facet& facet : grid.in_cell(end - beam * (step / 1.5 / cells))) {
        const double end_m = facet.normal.dot(end - facet.position);
        const double start_m = end_m - facet.normal.dot(beam);
        if (std::max(start_m, end_m) < margin_m || std::min(start_m, end_m) > -margin_m) continue;
        const Vector3 crossing = end + beam * (end_m / (start_m - end_m));
        if ((crossing - facet.position).squaredNorm() < facet.radius_m * facet.radius_m) {
          is_pierced[&facet - grid.facets().data()] = true;
        }
      }
    }
  }
  return is_pierced;
}

/// Appends the solid suspects that the other pass saw through. Leaves and the traces of passers-by
/// are thick, or are seen through by their own pass too.
void find_refuted(std::vector<Facet> suspects, std::span<const Facet> own,
                  std::span<const Facet> other, double cell_m, std::vector<Facet>& refuted) {
  if (suspects.empty()) return;
  std::vector<float> thicknesses_m2;
  thicknesses_m2.reserve(own.size());
  for (const Facet& facet : own) thicknesses_m2.push_back(facet.thickness_m2);
  const auto median = thicknesses_m2.begin() + std::ssize(own) / 2;
  std::ranges::nth_element(thicknesses_m2, median);
  std::erase_if(suspects,
                [&](const Facet& facet) { return facet.thickness_m2 > kSolidThickness * *median; });
  const FacetGrid grid(std::move(suspects), cell_m);
  const std::vector<bool> by_other = find_pierced(grid, other);
  const std::vector<bool> by_own = find_pierced(grid, own);
  for (std::size_t i = 0; i < by_other.size(); ++i) {
    if (by_other[i] && !by_own[i]) refuted.push_back(grid.facets()[i]);
  }
}

void weigh_motions(std::span<const Facet> shared, std::span<const Facet> refuted,
                   Agreement& agreement) {
  const auto count = static_cast<double>(shared.size());
  Vector3 pivot = Vector3::Zero();
  for (const Facet& facet : shared) pivot += facet.position / count;
  // A turn is measured by how far it moves the facets, so that a corridor's roll counts like any.
  Matrix3 inertia = 1e-6 * Matrix3::Identity();
  for (const Facet& facet : shared) {
    const Vector3 arm = facet.position - pivot;
    inertia += (arm.squaredNorm() * Matrix3::Identity() - arm * arm.transpose()) / count;
  }
  Matrix6 scale = Matrix6::Identity();
  scale.topLeftCorner<3, 3>() =
      Eigen::SelfAdjointEigenSolver<Matrix3>(inertia).operatorInverseSqrt();
  Matrix6 information = Matrix6::Zero();
  for (const Facet& facet : shared) {
    const Vector6 slope = scale * gap_slope(facet, pivot, 1);
    information += slope * slope.transpose();
  }
  const Matrix6 motions =
      Eigen::SelfAdjointEigenSolver<Matrix6>(information).eigenvectors().transpose() * scale;

  using Counts = Eigen::Array<double, 6, 1>;
  const auto resisting = [&](std::span<const Facet> facets) {
    Counts counts = Counts::Zero();
    for (const Facet& facet : facets) {
      counts +=
          ((motions * gap_slope(facet, pivot, 1)).array().abs() > kResistingSlope).cast<double>();
    }
    return counts;
  };
  const Counts support = resisting(shared);
  agreement.grip = support.minCoeff();
  agreement.dissent = (resisting(refuted) / support.max(1)).maxCoeff();
}

}  // namespace

bool Agreement::is_convincing() const {
  return shared >= kMinShared && grip >= kMinGrip && dissent <= kMaxDissent &&
         refuted <= kMaxRefuted * shared && !pairs.empty();
}

bool Agreement::is_ample() const {
  const bool is_beyond_chance = grip >= kGripFromAfar || overlap >= 2 * kMinOverlap ||
                                (grip >= 2 * kMinGrip && overlap >= kMinOverlap);
  return is_convincing() && shared >= 2 * kMinShared && dissent <= kMaxDissent / 2 &&
         is_beyond_chance;
}

bool Agreement::allows_for_changes() const {
  return shared >= 2 * kMinShared && grip >= kMinGrip && refuted <= kMaxChanged * shared &&
         !pairs.empty();
}

bool Agreement::is_refuted() const {
  return is_clash() && (dissent > kMaxDissent || refuted > kMaxRefuted * shared);
}

bool Agreement::is_clash() const {
  return refuted >= kMinClash;
}

Agreement compare(const FacetGrid& fresh, const FacetGrid& old, const Pose& old_from_fresh,
                  const Vicinity& vicinity) {
  const double cell_m = old.cell_m();
  const auto is_near = [&](const Facet& facet, const Facet* other, double gap_in_cells) {
    return other != nullptr &&
           std::pow(gap_m(facet, *other), 2) <
               std::pow(gap_in_cells * cell_m, 2) + 2 * (facet.thickness_m2 + other->thickness_m2);
  };
  const Matrix3 turn = old_from_fresh.rotation.toRotationMatrix();
  std::vector<Facet> laid;
  std::vector<Facet> shared;
  std::vector<Facet> only_fresh;
  std::map<std::pair<RegionId, RegionId>, int> in_common;
  double gaps_m2 = 0;
  int near_rig = 0;
  int shared_near_rig = 0;
  for (const Facet& original : fresh.facets()) {
    const Facet& facet = laid.emplace_back(original.moved(turn, old_from_fresh.translation));
    const Facet* other = counterpart(facet, old);
    const bool is_near_rig = (original.position - vicinity.centre).norm() < vicinity.radius_m;
    near_rig += is_near_rig ? 1 : 0;
    if (is_near(facet, other, kSharedGapInCells)) {
      shared_near_rig += is_near_rig ? 1 : 0;
      shared.push_back(facet);
      ++in_common[{facet.region, other->region}];
      gaps_m2 += std::pow(facet.normal.dot(facet.position - original.position), 2);
    } else if (!is_near(facet, other, kNearMissInCells)) {
      only_fresh.push_back(facet);
    }
  }
  std::vector<Facet> only_old;
  const Pose back = old_from_fresh.inverse();
  for (const Facet& original : old.facets()) {
    const Facet facet = original.moved(turn.transpose(), back.translation);
    if (!is_near(facet, counterpart(facet, fresh), kNearMissInCells)) only_old.push_back(original);
  }
  std::vector<Facet> refuted;
  find_refuted(std::move(only_fresh), laid, old.facets(), cell_m, refuted);
  find_refuted(std::move(only_old), old.facets(), laid, cell_m, refuted);

  Agreement agreement;
  agreement.shared = static_cast<double>(shared.size());
  agreement.refuted = static_cast<double>(refuted.size());
  if (shared.empty()) return agreement;
  agreement.overlap = shared_near_rig / std::max(1.0, static_cast<double>(near_rig));
  agreement.misalignment_m = std::sqrt(gaps_m2 / agreement.shared);
  weigh_motions(shared, refuted, agreement);
  for (const auto& [pair, count] : in_common) {
    if (count >= kMinFacetsInCommon) agreement.pairs.push_back(pair);
  }
  return agreement;
}

}  // namespace lissom::loops
