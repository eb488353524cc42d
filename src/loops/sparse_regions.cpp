#include "loops/sparse_regions.hpp"

#include <algorithm>
#include <utility>

#include "loops/clutter.hpp"

namespace lissom::loops {
namespace {

constexpr double kMinCageM = 1;

struct HeldSurfels final : RestingSurfels {
  [[nodiscard]] std::size_t count(int level) const override { return levels[level].size(); }
  void visit(int level, const SurfelVisitor& visitor) const override {
    for (const SparseSurfel& surfel : levels[level]) visitor(surfel);
  }

  std::array<std::vector<SparseSurfel>, SparseMap::kLevels> levels;
};

}  // namespace

void SparseRegions::Region::build_cage() {
  resting.cage = {};
  unbent_bounds = bounds;
  if (bounds.isEmpty()) return;
  const double edge_m = std::max(kMinCageM, bounds.sizes().maxCoeff());
  resting.cage = {bounds.center() - Vector3::Constant(edge_m / 2), edge_m};
}

void SparseRegions::Region::find_bent_bounds() {
  bounds.setEmpty();
  for (int i = 0; i < 8 && !unbent_bounds.isEmpty(); ++i) {
    const auto corner = static_cast<Eigen::AlignedBox3d::CornerType>(i);
    bounds.extend(resting.cage.carry(unbent_bounds.corner(corner)).point);
  }
}

void SparseRegions::add(std::shared_ptr<const RestingSurfels> surfels,
                        const Eigen::AlignedBox3d& bounds, bool is_read_only) {
  Region& region = regions_.emplace_back();
  region.is_active = false;
  region.is_read_only = is_read_only;
  region.resting.surfels = std::move(surfels);
  region.bounds = bounds;
  region.build_cage();
}

void SparseRegions::give(SurfelHandle surfel, RegionId id) {
  map_[surfel].region = id;
  regions_[id].in_map[surfel.level].push_back(surfel.index);
  regions_[id].bounds.extend(map_[surfel].moments.mean());
}

CagedSurfels SparseRegions::freeze(RegionId id) const {
  if (!is_active(id)) return regions_[id].resting;
  const auto held = std::make_shared<HeldSurfels>();
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    held->levels[level].reserve(count(id, level));
    visit(id, level, [&](const SparseSurfel& surfel) { held->levels[level].push_back(surfel); });
  }
  return {held, {}};
}

void SparseRegions::retire(RegionId id) {
  Region& region = regions_[id];
  if (region.is_read_only) {
    region.find_bent_bounds();
  } else {
    region.resting = freeze(id);
    region.build_cage();
  }
  region.is_active = false;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    for (const std::uint32_t index : std::exchange(region.in_map[level], {})) {
      map_.remove({level, index});
    }
  }
}

std::vector<RegionId> SparseRegions::wake(RegionId id) {
  Region& region = regions_[id];
  region.is_active = true;
  region.bounds.setEmpty();
  std::vector<RegionId> met;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    region.resting.visit(level, [&](const SparseSurfel& resting) {
      const auto [handle, is_new] = map_.insert(level, resting);
      if (is_new) give(handle, id);
      const RegionId owner = map_[handle].region;
      if (owner != id && owner != kNoRegion && std::ranges::count(met, owner) == 0) {
        met.push_back(owner);
      }
    });
  }
  if (!region.is_read_only) region.resting = {};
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
    region.resting.cage.bend([&](const Vector3& corner) { return bend.move(id, corner); });
    region.find_bent_bounds();
  }
}

std::size_t SparseRegions::count(RegionId id, int level) const {
  const Region& region = regions_[id];
  if (region.is_active) return region.in_map[level].size();
  return region.resting.surfels ? region.resting.surfels->count(level) : 0;
}

void SparseRegions::visit(RegionId id, int level, const SurfelVisitor& visitor) const {
  const Region& region = regions_[id];
  if (!region.is_active) return region.resting.visit(level, visitor);
  for (const std::uint32_t index : region.in_map[level]) visitor(map_[{level, index}]);
}

void SparseRegions::gather(RegionId id, int level, std::vector<Facet>& facets) const {
  visit(id, level, [&](const SparseSurfel& surfel) {
    if (const auto facet = facet_of(surfel, level)) facets.push_back(*facet);
  });
}

int Layer::finest_level(int from) const {
  const auto total = [&](int level) {
    std::size_t sum = 0;
    for (const RegionId id : ids_) sum += surfels_->count(id, level);
    return sum;
  };
  // Two coarser levels are needed above it.
  while (from + 3 < SparseMap::kLevels && total(from) <= total(from + 1)) ++from;
  return from;
}

const FacetGrid& Layer::at(int level) {
  if (!grids_[level]) {
    std::vector<Facet> facets;
    for (const RegionId id : ids_) surfels_->gather(id, level, facets);
    grids_[level].emplace(std::move(facets), 2 * SparseMap::voxel_size_m(level));
  }
  return *grids_[level];
}

const std::vector<Facet>& Layer::clutter(int level) {
  if (!clutter_[level]) clutter_[level] = find_clutter(*this, level);
  return *clutter_[level];
}

void Layer::visit(int level, const SurfelVisitor& visitor) const {
  for (const RegionId id : ids_) surfels_->visit(id, level, visitor);
}

}  // namespace lissom::loops
