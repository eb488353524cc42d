#include "tracking/patches.hpp"

#include <cmath>

namespace lissom {
namespace {

/// A few observations can be flat by luck, so each patch starts with this many of this noise.
constexpr double kAssumedCount = 3;
constexpr double kAssumedNoiseM = 0.008;
/// No surface is flatter than this, or seen truer.
constexpr double kMinNoiseM = 0.002;
/// A handful of points across a corner can face any way; this many, this flat, cannot.
constexpr double kSureCount = 25;
constexpr double kSureFlatness = 6;

/// A column stands about upright, which scan lines seldom do, and alone in a wide voxel.
constexpr double kMinColumnVoxelM = 1;
constexpr double kMinColumnUprightness = 0.7;
constexpr double kMinColumnLengthInVoxels = 0.12;
constexpr double kMaxColumnWidthInVoxels = 0.08;
constexpr double kMinColumnSlenderness = 6;
/// A voxel's upright edge cuts a strip from any wall that it touches, which is no column.
constexpr double kEdgeMarginInVoxels = 0.2;
constexpr double kSureColumnCount = 8;

/// The axis of a column, or zero.
Vector3 column_axis(const Vector3& centre, const Matrix3& covariance, int level) {
  const Eigen::Array2d place = SparseMap::in_voxels(level, centre).head<2>();
  if (((place - place.round()).abs() < kEdgeMarginInVoxels).all()) return Vector3::Zero();
  const double voxel_m = SparseMap::voxel_size_m(level);
  const Vector3 axis = (covariance * covariance.col(2)).normalized();
  const double length_m2 = axis.dot(covariance * axis);
  const double width_m2 = covariance.trace() - length_m2;
  const bool is_column = voxel_m >= kMinColumnVoxelM && axis.z() > kMinColumnUprightness &&
                         length_m2 > std::pow(kMinColumnLengthInVoxels * voxel_m, 2) &&
                         width_m2 < std::pow(kMaxColumnWidthInVoxels * voxel_m, 2) &&
                         length_m2 > kMinColumnSlenderness * width_m2;
  return is_column ? axis : Vector3::Zero();
}

void fit(Patch& patch, const SparseSurfel& surfel, int level) {
  const std::uint32_t count = surfel.moments.count();
  if (count <= 3) return;
  const Matrix3 covariance = surfel.moments.covariance();
  const Vector3 to_viewer = -surfel.beam_sum.cast<double>();
  const Flatness shape = flatness(covariance);
  double across_m2 = shape.across_m2;
  patch.centre = surfel.moments.mean();
  if (is_patch(shape, count, SparseMap::voxel_size_m(level))) {
    patch.normal = shape.normal.dot(to_viewer) > 0 ? shape.normal : Vector3(-shape.normal);
    patch.is_sure = count >= kSureCount && shape.narrow_m2 > kSureFlatness * shape.across_m2;
  } else if (const Vector3 axis = column_axis(patch.centre, covariance, level); !axis.isZero()) {
    patch.normal = (to_viewer - axis * axis.dot(to_viewer)).normalized();
    patch.column_axis = axis.cast<float>();
    patch.is_sure = count >= kSureColumnCount;
    // Its whole width, because the side that is seen changes as the rig passes.
    across_m2 = covariance.trace() - axis.dot(covariance * axis);
  } else {
    return;
  }
  const double squares_m2 =
      across_m2 * surfel.moments.weight() + kAssumedCount * kAssumedNoiseM * kAssumedNoiseM;
  patch.variance_m2 = squares_m2 / (count - 3 + kAssumedCount) + kMinNoiseM * kMinNoiseM;
}

}  // namespace

void PatchGrid::build(const SparseMap& map, int level, std::span<const Observation> observations) {
  map_ = &map;
  level_ = level;
  table_.clear();
  surfels_.clear();
  patches_.clear();
  memberships_.clear();
  fitted_ = 0;
  for (const Observation& observation : observations) {
    const std::uint32_t index = index_of(observation);
    surfels_[index].moments.add(observation.position, observation.weight);
    surfels_[index].beam_sum += observation.beam;
    memberships_.push_back(index);
  }
  fit_new();
}

const Patch& PatchGrid::find(const Observation& observation) {
  const std::uint32_t index = index_of(observation);
  fit_new();
  return patches_[index];
}

inline std::uint32_t PatchGrid::index_of(const Observation& observation) {
  const VoxelKey key = SparseMap::key(level_, observation.position);
  const std::uint32_t front = index_of(key);
  return surfels_[front].is_behind(observation.beam) ? index_of(key | SparseMap::kBackFace) : front;
}

inline std::uint32_t PatchGrid::index_of(VoxelKey key) {
  const auto entry = table_.find(key);
  return entry != table_.end() ? entry->second : add(key);
}

std::uint32_t PatchGrid::add(VoxelKey key) {
  const auto index = static_cast<std::uint32_t>(surfels_.size());
  const SparseSurfel* mapped = map_->find(level_, key);
  surfels_.push_back(mapped != nullptr ? *mapped : SparseSurfel{});
  patches_.push_back({.mapped = mapped});
  table_.emplace(key, index);
  return index;
}

void PatchGrid::fit_new() {
  for (; fitted_ < patches_.size(); ++fitted_) {
    fit(patches_[fitted_], surfels_[fitted_], level_);
  }
}

}  // namespace lissom
