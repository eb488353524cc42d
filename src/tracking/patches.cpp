#include "tracking/patches.hpp"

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
    const SparseSurfel& surfel = surfels_[fitted_];
    const std::uint32_t count = surfel.moments.count();
    if (count <= 3) continue;
    const Flatness shape = flatness(surfel.moments.covariance());
    if (!is_patch(shape, count, SparseMap::voxel_size_m(level_))) continue;
    Patch& patch = patches_[fitted_];
    patch.is_sure = count >= kSureCount && shape.narrow_m2 > kSureFlatness * shape.across_m2;
    patch.centre = surfel.moments.mean();
    patch.normal = shape.normal.dot(surfel.beam_sum.cast<double>()) < 0 ? shape.normal
                                                                        : Vector3(-shape.normal);
    const double squares_m2 =
        shape.across_m2 * surfel.moments.weight() + kAssumedCount * kAssumedNoiseM * kAssumedNoiseM;
    patch.variance_m2 = squares_m2 / (count - 3 + kAssumedCount) + kMinNoiseM * kMinNoiseM;
  }
}

}  // namespace lissom
