#include "tracking/extent_matcher.hpp"

#include <Eigen/Eigenvalues>
#include <numbers>
#include <numeric>

#include "estimation/plane_factor.hpp"

namespace lissom {
namespace {

/// Fewer observations show the scan pattern, and not the thing.
constexpr std::uint32_t kMinMappedCount = 25;
/// A thing must end this far inside its voxel, or the voxel's border may be what ends it.
constexpr double kBorderMarginInVoxels = 0.1;
/// No thing is taken as shorter than this, as one scan line is.
constexpr double kMinExtentInVoxels = 0.05;
/// The extent must be seen from the side: along the beam, shadows and range end it.
constexpr double kMaxBeamAlong = 0.3;

/// Whether the mapped surface ends on both sides along a direction. A wall that runs on, or that
/// only the scanner's range ends, says nothing of a position along it.
bool is_bounded(const Moments& mapped, const Vector3& direction, int level) {
  const double half_m =
      std::numbers::sqrt3 * std::sqrt(direction.dot(mapped.covariance() * direction)) +
      kBorderMarginInVoxels * SparseMap::voxel_size_m(level);
  return mapped.count() >= kMinMappedCount &&
         SparseMap::key(level, mapped.mean() + half_m * direction) ==
             SparseMap::key(level, mapped.mean() - half_m * direction);
}

}  // namespace

std::span<const PlaneMatch> ExtentMatcher::match(std::span<const VoxelPlaneGrid> grids,
                                                 std::span<const Observation> observations,
                                                 const Degeneracy& degeneracy, bool is_cluttered) {
  matches_.clear();
  for (std::size_t k = 0; k < members_.size(); ++k) {
    const VoxelPlaneGrid& grid = grids[grids.size() - 1 - k];
    group_by(grid.memberships(), grid.planes().size(), starts_, members_[k]);
    for (std::size_t i = 0; i < grid.planes().size(); ++i) {
      const VoxelPlane& voxel = grid.planes()[i];
      const auto members = std::span(members_[k]).subspan(starts_[i], starts_[i + 1] - starts_[i]);
      if (members.empty()) continue;
      const Moments& moments = grid.moments(i);
      const auto add = [&](const Vector3& axis, double variance_m2) {
        const double least_m = kMinExtentInVoxels * SparseMap::voxel_size_m(grid.level());
        const VoxelPlane extent{
            .centre = moments.mean(),
            .normal = axis,
            .variance_m2 = (variance_m2 + least_m * least_m) * moments.weight() / moments.count(),
            .mapped = voxel.mapped,
            .shape = VoxelPlane::Shape::kExtent};
        matches_.push_back({extent, members, independence_of(total_weight(members, observations))});
      };
      if (voxel.shape == VoxelPlane::Shape::kBlob && is_cluttered) {
        Eigen::SelfAdjointEigenSolver<Matrix3> axes;
        axes.computeDirect(moments.covariance());
        for (int axis = 0; axis < 3; ++axis)
          add(axes.eigenvectors().col(axis), axes.eigenvalues()[axis]);
        continue;
      }
      if (voxel.mapped == nullptr) continue;
      for (const Vector3& direction : degeneracy.translation) {
        const Vector3 beam = observations[members.back()].beam.cast<double>().normalized();
        if (std::abs(beam.dot(direction)) < kMaxBeamAlong &&
            is_bounded(voxel.mapped->moments, direction, grid.level())) {
          add(direction, direction.dot(voxel.mapped->moments.covariance() * direction));
        }
      }
    }
  }
  return matches_;
}

}  // namespace lissom
