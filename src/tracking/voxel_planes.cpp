#include "tracking/voxel_planes.hpp"

#include <cmath>

#include "geometry/vectorised.hpp"

namespace lissom {
namespace {

/// A few observations can be flat by luck, so each plane starts with this many of this noise.
constexpr double kAssumedCount = 3;
constexpr double kAssumedNoiseM = 0.008;
/// No surface is flatter than this, or seen truer.
constexpr double kMinNoiseM = 0.002;
/// A handful of points across a corner can face any way; this many, this flat, cannot.
constexpr double kWellFittedCount = 25;
constexpr double kWellFittedFlatness = 6;

/// A column stands about upright, which scan lines seldom do, and alone in a wide voxel.
constexpr double kMinColumnVoxelM = 1;
constexpr double kMinColumnUprightness = 0.7;
constexpr double kMinColumnLengthInVoxels = 0.12;
constexpr double kMaxColumnWidthInVoxels = 0.08;
constexpr double kMinColumnSlenderness = 6;
/// A voxel's upright edge cuts a strip from any wall that it touches, which is no column.
constexpr double kEdgeMarginInVoxels = 0.2;
constexpr double kWellFittedColumnCount = 8;

/// A blob is thick in every direction.
constexpr double kMinBlobThicknessInVoxels = 0.06;
constexpr double kMinBlobCount = 6;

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

void fit(VoxelPlane& plane, const SparseSurfel& surfel, int level) {
  const std::uint32_t count = surfel.moments.count();
  if (count <= 3) return;
  const Matrix3 covariance = surfel.moments.covariance();
  const Vector3 to_viewer = -surfel.beam_sum.cast<double>();
  const Flatness shape = flatness(covariance);
  double across_m2 = shape.across_m2;
  plane.centre = surfel.moments.mean();
  if (is_planar(shape, count, SparseMap::voxel_size_m(level))) {
    plane.normal = shape.normal.dot(to_viewer) > 0 ? shape.normal : Vector3(-shape.normal);
    plane.is_well_fitted =
        count >= kWellFittedCount && shape.narrow_m2 > kWellFittedFlatness * shape.across_m2;
  } else if (const Vector3 axis = column_axis(plane.centre, covariance, level); !axis.isZero()) {
    plane.normal = (to_viewer - axis * axis.dot(to_viewer)).normalized();
    plane.column_axis = axis.cast<float>();
    plane.is_well_fitted = count >= kWellFittedColumnCount;
    // Its whole width, because the side that is seen changes as the rig passes.
    across_m2 = covariance.trace() - axis.dot(covariance * axis);
  } else {
    const double least_m = kMinBlobThicknessInVoxels * SparseMap::voxel_size_m(level);
    if (count >= kMinBlobCount && across_m2 > least_m * least_m)
      plane.shape = VoxelPlane::Shape::kBlob;
    return;
  }
  const double squares_m2 =
      across_m2 * surfel.moments.weight() + kAssumedCount * kAssumedNoiseM * kAssumedNoiseM;
  plane.variance_m2 = squares_m2 / (count - 3 + kAssumedCount) + kMinNoiseM * kMinNoiseM;
}

}  // namespace

void VoxelPlaneGrid::build(const SparseMap& map, int level,
                           std::span<const Observation> observations) {
  vectorised([=, this, &map] {
    map_ = &map;
    level_ = level;
    numbering_.clear();
    surfels_.clear();
    planes_.clear();
    fitted_ = 0;
    number_voxels(observations, memberships_);
    for (std::size_t i = 0; i < observations.size(); ++i) {
      const Observation& observation = observations[i];
      memberships_[i] = face_of(memberships_[i], observation.beam);
      SparseSurfel& surfel = surfels_[memberships_[i]];
      surfel.moments.add(observation.position, observation.weight);
      surfel.beam_sum += observation.beam;
    }
    fit_new();
  });
}

void VoxelPlaneGrid::find(std::span<const Observation> others,
                          std::vector<std::uint32_t>& indices) {
  number_voxels(others, indices);
  for (std::size_t i = 0; i < others.size(); ++i) indices[i] = face_of(indices[i], others[i].beam);
  fit_new();
}

void VoxelPlaneGrid::number_voxels(std::span<const Observation> observations,
                                   std::vector<std::uint32_t>& numbers) {
  SparseMap::number_voxels(level_, observations, numbering_, numbers);
  fetch_new();
}

inline std::uint32_t VoxelPlaneGrid::face_of(std::uint32_t front, const Vector3f& beam) {
  if (!surfels_[front].is_behind(beam)) return front;
  const std::uint32_t back = numbering_.number(numbering_.keys()[front] | SparseMap::kBackFace);
  if (back == surfels_.size()) fetch_new();
  return back;
}

void VoxelPlaneGrid::fetch_new() {
  // The map's surfels are far apart in memory, so all are asked for before the first is read.
  const std::span<const VoxelKey> keys = numbering_.keys().subspan(planes_.size());
  map_->prefetch(level_, keys);
  for (const VoxelKey key : keys) {
    planes_.push_back({.mapped = map_->find(level_, key)});
    prefetch(planes_.back().mapped);
  }
  for (std::size_t i = surfels_.size(); i < planes_.size(); ++i) {
    surfels_.push_back(planes_[i].mapped != nullptr ? *planes_[i].mapped : SparseSurfel{});
  }
}

void VoxelPlaneGrid::fit_new() {
  for (; fitted_ < planes_.size(); ++fitted_) {
    fit(planes_[fitted_], surfels_[fitted_], level_);
  }
}

}  // namespace lissom
