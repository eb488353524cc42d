#include "map/sparse_map.hpp"

#include <algorithm>
#include <bit>

namespace lissom {
namespace {

/// Three points are always flat; it takes a few more to show it.
constexpr std::uint32_t kMinPatchCount = 6;
/// A patch is this much wider than thick, in variance.
constexpr double kMinFlatness = 3;
/// One scan line, spread by range noise, is flat too. A patch must be wider than that.
constexpr double kMinWidthM = 0.025;
constexpr double kMinWidthInVoxels = 0.08;

void update_facing(SparseSurfel& surfel, double voxel_size_m) {
  const Flatness shape = flatness(surfel.moments.covariance());
  if (!is_patch(shape, surfel.moments.count(), voxel_size_m)) return;
  const Vector3f normal = shape.normal.cast<float>();
  surfel.facing = normal.dot(surfel.beam_sum) < 0 ? normal : Vector3f(-normal);
}

}  // namespace

bool is_patch(const Flatness& shape, std::uint32_t count, double voxel_size_m) {
  const double min_width_m = std::max(kMinWidthM, kMinWidthInVoxels * voxel_size_m);
  return count >= kMinPatchCount && shape.narrow_m2 > min_width_m * min_width_m &&
         shape.narrow_m2 > kMinFlatness * shape.across_m2;
}

SparseSurfel& SparseMap::Level::at(VoxelKey key) {
  const auto [entry, is_new] = table.try_emplace(key, static_cast<std::uint32_t>(surfels.size()));
  return is_new ? surfels.emplace_back() : surfels[entry->second];
}

void SparseMap::fuse(std::span<const Observation> observations, double time_s, int finest_level) {
  latest_s_ = time_s;
  const auto now_s = static_cast<float>(time_s);
  for (int level = finest_level; level < kLevels; ++level) {
    for (const Observation& observation : observations) {
      const VoxelKey voxel = key(level, observation.position);
      SparseSurfel* surfel = &levels_[level].at(voxel);
      if (surfel->is_behind(observation.beam)) surfel = &levels_[level].at(voxel | kBackFace);
      if (surfel->moments.count() == 0) surfel->first_seen_s = surfel->last_seen_s = now_s;
      surfel->longest_absence_s = std::max(surfel->longest_absence_s, now_s - surfel->last_seen_s);
      surfel->last_seen_s = now_s;
      surfel->moments.add(observation.position, observation.weight);
      surfel->beam_sum += observation.beam;
      const std::uint32_t count = surfel->moments.count();
      if (count >= kMinPatchCount && std::has_single_bit(count)) {
        update_facing(*surfel, voxel_size_m(level));
      }
    }
  }
}

const SparseSurfel* SparseMap::find(int level, VoxelKey key) const {
  const auto entry = levels_[level].table.find(key);
  return entry == levels_[level].table.end() ? nullptr : &levels_[level].surfels[entry->second];
}

}  // namespace lissom
