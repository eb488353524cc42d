#include "map/sparse_map.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "geometry/vectorised.hpp"

namespace lissom {
namespace {

/// Three points are always flat; it takes a few more to show it.
constexpr std::uint32_t kMinPlanarCount = 6;
/// A plane is this much wider than thick, in variance. Otherwise it is a blob or a line.
constexpr double kMinFlatness = 3;
/// One scan line, spread by range noise, is flat too. A plane must be wider than that.
constexpr double kMinWidthM = 0.025;
constexpr double kMinWidthInVoxels = 0.08;

void update_facing(SparseSurfel& surfel, double voxel_size_m) {
  const Flatness shape = flatness(surfel.moments.covariance());
  if (!is_planar(shape, surfel.moments.count(), voxel_size_m)) return;
  const Vector3f normal = shape.normal.cast<float>();
  surfel.facing = normal.dot(surfel.beam_sum) < 0 ? normal : Vector3f(-normal);
}

}  // namespace

bool is_planar(const Flatness& shape, std::uint32_t count, double voxel_size_m) {
  const double min_width_m = std::max(kMinWidthM, kMinWidthInVoxels * voxel_size_m);
  return count >= kMinPlanarCount && shape.narrow_m2 > min_width_m * min_width_m &&
         shape.narrow_m2 > kMinFlatness * shape.across_m2;
}

void SparseSurfel::deform(const Vector3& centroid, const Matrix3& jacobian) {
  moments.deform(centroid, jacobian);
  beam_sum = jacobian.cast<float>() * beam_sum;
  facing = (jacobian.cast<float>() * facing).normalized();
}

[[gnu::flatten]] void SparseMap::number_voxels(int level, std::span<const Observation> observations,
                                               VoxelNumbering& numbering,
                                               std::vector<std::uint32_t>& numbers) {
  numbers.resize(observations.size());
  numbering.number([&](std::size_t i) { return key(level, observations[i].position); }, numbers);
}

std::uint32_t SparseMap::Level::add(VoxelKey key) {
  if (vacant.empty()) {
    if (size % kBlockSize == 0) blocks.push_back(std::make_unique<std::array<Entry, kBlockSize>>());
    vacant.push_back(size++);
  }
  const std::uint32_t index = vacant.back();
  vacant.pop_back();
  at(index).key = key;
  table.set(key, index);
  return index;
}

void SparseMap::Level::touch_new(float now_s) {
  const std::size_t first = touched.size();
  for (const VoxelKey voxel : voxels.keys().subspan(first)) table.prefetch(voxel);
  for (const VoxelKey voxel : voxels.keys().subspan(first)) {
    const std::uint32_t index = index_of(voxel);
    lissom::prefetch(touched.emplace_back(&at(index).surfel, index).first);
  }
  for (auto& [surfel, count] : std::span(touched).subspan(first)) {
    const std::uint32_t index = std::exchange(count, surfel->moments.count());
    if (count == 0) {
      surfel->first_seen_s = surfel->last_seen_s = now_s;
      created.push_back(index);
    }
  }
}

void SparseMap::Level::fuse(std::span<const Observation> observations, float now_s, int level) {
  created.clear();
  voxels.clear();
  touched.clear();
  number_voxels(level, observations, voxels, numbers);
  touch_new(now_s);
  for (std::size_t i = 0; i < observations.size(); ++i) {
    const Observation& observation = observations[i];
    std::uint32_t number = numbers[i];
    if (touched[number].first->is_behind(observation.beam)) {
      number = voxels.number(voxels.keys()[number] | kBackFace);
      if (number == touched.size()) touch_new(now_s);
    }
    touched[number].first->moments.add(observation.position, observation.weight);
    touched[number].first->beam_sum += observation.beam;
  }
  for (const auto& [surfel, before] : touched) {
    const std::uint32_t count = surfel->moments.count();
    if (count == before) continue;
    surfel->longest_absence_s = std::max(surfel->longest_absence_s, now_s - surfel->last_seen_s);
    surfel->last_seen_s = now_s;
    if (count >= kMinPlanarCount && std::bit_floor(count) > before) {
      update_facing(*surfel, voxel_size_m(level));
    }
  }
}

void SparseMap::fuse(std::span<const Observation> observations, double time_s, int finest_level) {
  latest_s_ = time_s;
  tbb::parallel_for(finest_level, kLevels, [&](int level) {
    vectorised([&] { levels_[level].fuse(observations, static_cast<float>(time_s), level); });
  });
  created_.clear();
  for (int level = finest_level; level < kLevels; ++level) {
    for (const std::uint32_t index : levels_[level].created) created_.push_back({level, index});
  }
}

const SparseSurfel* SparseMap::find(int level, const Vector3& position,
                                    const Vector3f& beam) const {
  const VoxelKey voxel = key(level, position);
  const SparseSurfel* front = find(level, voxel);
  return front != nullptr && front->is_behind(beam) ? find(level, voxel | kBackFace) : front;
}

SparseSurfel SparseMap::remove(SurfelHandle handle) {
  Level& held = levels_[handle.level];
  const VoxelKey voxel = held.at(handle.index).key;
  held.table.erase(voxel);
  // A back face is found only by way of the front, so it takes the front's place.
  if (const std::uint32_t back = held.table.find(voxel | kBackFace); back != VoxelIndex::kNone) {
    held.table.erase(voxel | kBackFace);
    held.table.set(voxel, back);
    held.at(back).key = voxel;
  }
  held.vacant.push_back(handle.index);
  return std::exchange(held.at(handle.index).surfel, {});
}

SparseMap::Insertion SparseMap::insert(int level, const SparseSurfel& surfel) {
  Level& held = levels_[level];
  const VoxelKey voxel = key(level, surfel.moments.mean());
  std::uint32_t index = held.index_of(voxel);
  if (const SparseSurfel& front = held.at(index).surfel;
      front.is_behind(surfel.beam_sum) || surfel.is_behind(front.beam_sum)) {
    index = held.index_of(voxel | kBackFace);
  }
  SparseSurfel& there = held.at(index).surfel;
  if (there.moments.count() == 0) {
    there = surfel;
    return {{level, index}, true};
  }
  there.moments.add(surfel.moments);
  there.beam_sum += surfel.beam_sum;
  // Those of saved maps all have one time before the start, so only their submaps tell two visits
  // apart.
  const bool are_saved_visits =
      there.first_seen_s < 0 && surfel.last_seen_s < 0 && there.submap != surfel.submap;
  const float absence_s =
      are_saved_visits ? -surfel.last_seen_s : there.first_seen_s - surfel.last_seen_s;
  there.longest_absence_s =
      std::max({there.longest_absence_s, surfel.longest_absence_s, absence_s});
  there.first_seen_s = std::min(there.first_seen_s, surfel.first_seen_s);
  there.last_seen_s = std::max(there.last_seen_s, surfel.last_seen_s);
  update_facing(there, voxel_size_m(level));
  return {{level, index}, false};
}

}  // namespace lissom
