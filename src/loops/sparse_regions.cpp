#include "loops/sparse_regions.hpp"

#include <algorithm>
#include <utility>

namespace lissom::loops {
namespace {

constexpr double kMinCageM = 1;

SparseSurfel carried(SparseSurfel surfel, const Cage& cage) {
  if (!cage.is_bent()) return surfel;
  const auto [point, jacobian] = cage.carry(surfel.moments.mean());
  surfel.carry(point, jacobian);
  return surfel;
}

}  // namespace

void SparseRegions::give(SurfelHandle surfel, RegionId id) {
  map_[surfel].region = id;
  regions_[id].in_map[surfel.level].push_back(surfel.index);
  regions_[id].bounds.extend(map_[surfel].moments.mean());
}

void SparseRegions::retire(RegionId id) {
  Region& region = regions_[id];
  region.is_active = false;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    region.resting[level].reserve(region.in_map[level].size());
    for (const std::uint32_t index : std::exchange(region.in_map[level], {})) {
      region.resting[level].push_back(map_.remove({level, index}));
    }
  }
  region.cage = {};
  region.unbent_bounds = region.bounds;
  if (region.bounds.isEmpty()) return;
  const double edge_m = std::max(kMinCageM, region.bounds.sizes().maxCoeff());
  region.cage = {region.bounds.center() - Vector3::Constant(edge_m / 2), edge_m};
}

std::vector<RegionId> SparseRegions::wake(RegionId id) {
  Region& region = regions_[id];
  region.is_active = true;
  region.bounds.setEmpty();
  std::vector<RegionId> met;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    for (const SparseSurfel& resting : std::exchange(region.resting[level], {})) {
      const auto [handle, is_new] = map_.insert(level, carried(resting, region.cage));
      if (is_new) give(handle, id);
      const RegionId owner = map_[handle].region;
      if (owner != id && owner != kNoRegion && std::ranges::count(met, owner) == 0) {
        met.push_back(owner);
      }
    }
  }
  return met;
}

void SparseRegions::merge(RegionId gone, RegionId kept) {
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    for (const std::uint32_t index : std::exchange(regions_[gone].in_map[level], {})) {
      give({level, index}, kept);
    }
  }
  regions_[gone].bounds.setEmpty();
}

void SparseRegions::bend(const Bend& bend) {
  for (RegionId id = 0; id < regions_.size(); ++id) {
    Region& region = regions_[id];
    if (!bend.moves(id) || region.bounds.isEmpty()) continue;
    region.cage.bend([&](const Vector3& corner) { return bend.move(id, corner); });
    region.bounds.setEmpty();
    for (int i = 0; i < 8; ++i) {
      const auto corner = static_cast<Eigen::AlignedBox3d::CornerType>(i);
      region.bounds.extend(region.cage.carry(region.unbent_bounds.corner(corner)).point);
    }
  }
}

void SparseRegions::visit(RegionId id, int level,
                          const std::function<void(const SparseSurfel&)>& visitor) const {
  const Region& region = regions_[id];
  for (const std::uint32_t index : region.in_map[level]) visitor(map_[{level, index}]);
  for (const SparseSurfel& resting : region.resting[level]) visitor(carried(resting, region.cage));
}

void SparseRegions::gather(RegionId id, int level, std::vector<Facet>& facets) const {
  visit(id, level, [&](const SparseSurfel& surfel) {
    if (const auto facet = facet_of(surfel, level)) facets.push_back(*facet);
  });
}

const FacetGrid& Layer::at(int level) {
  if (!grids_[level]) {
    std::vector<Facet> facets;
    for (const RegionId id : ids_) surfels_->gather(id, level, facets);
    grids_[level].emplace(std::move(facets), 2 * SparseMap::voxel_size_m(level));
  }
  return *grids_[level];
}

}  // namespace lissom::loops
