#include "loops/sparse_submaps.hpp"

#include <algorithm>
#include <utility>

#include "loops/non_planar_features.hpp"

namespace lissom::loops {
namespace {

struct StoredSurfels final : InactiveSurfels {
  [[nodiscard]] std::size_t count(int level) const override { return levels[level].size(); }
  void visit(int level, const SurfelVisitor& visitor) const override {
    std::vector<SparseSurfel> buffer;
    for (const SparseSurfel& surfel : levels[level].peek(buffer)) visitor(surfel);
  }

  std::array<StoredArray<SparseSurfel>, SparseMap::kLevels> levels;
};

}  // namespace

void SparseSubmaps::Submap::reset_deformation() {
  inactive.deferred = {};
  undeformed_bounds = bounds;
  if (bounds.isEmpty()) return;
  // A voxel keeps the control points of a tiny submap apart.
  const double edge_m = std::max(SparseMap::voxel_size_m(0), bounds.sizes().maxCoeff());
  inactive.deferred = {bounds.center() - Vector3::Constant(edge_m / 2), edge_m};
}

void SparseSubmaps::Submap::update_deformed_bounds() {
  bounds.setEmpty();
  for (int i = 0; i < 8 && !undeformed_bounds.isEmpty(); ++i) {
    const auto corner = static_cast<Eigen::AlignedBox3d::CornerType>(i);
    bounds.extend(inactive.deferred.apply_to(undeformed_bounds.corner(corner)).point);
  }
}

void SparseSubmaps::add() {
  if (submaps_.size() % kGroupSize == 0) groups_.emplace_back();
  submaps_.emplace_back();
}

void SparseSubmaps::add(std::shared_ptr<const InactiveSurfels> surfels,
                        const Eigen::AlignedBox3d& bounds, bool is_read_only) {
  add();
  Submap& submap = submaps_.back();
  submap.is_active = false;
  submap.is_read_only = is_read_only;
  submap.inactive.surfels = std::move(surfels);
  submap.bounds = bounds;
  submap.reset_deformation();
  groups_.back().extend(bounds);
}

void SparseSubmaps::assign(SurfelHandle surfel, SubmapId id) {
  map_[surfel].submap = id;
  submaps_[id].in_map[surfel.level].push_back(surfel.index);
  submaps_[id].bounds.extend(map_[surfel].moments.mean());
  extend_group(id);
}

DeformedSurfels SparseSubmaps::freeze(SubmapId id) const {
  if (!is_active(id)) return submaps_[id].inactive;
  const auto copy = std::make_shared<StoredSurfels>();
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    std::vector<SparseSurfel> surfels;
    surfels.reserve(count(id, level));
    visit(id, level, [&](const SparseSurfel& surfel) { surfels.push_back(surfel); });
    copy->levels[level] = {std::move(surfels), overflow};
  }
  return {copy, {}};
}

void SparseSubmaps::deactivate(SubmapId id) {
  Submap& submap = submaps_[id];
  if (submap.is_read_only) {
    submap.update_deformed_bounds();
    extend_group(id);
  } else {
    submap.inactive = freeze(id);
    submap.reset_deformation();
  }
  submap.is_active = false;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    for (const std::uint32_t index : std::exchange(submap.in_map[level], {})) {
      map_.remove({level, index});
    }
  }
}

std::vector<SubmapId> SparseSubmaps::reactivate(SubmapId id) {
  Submap& submap = submaps_[id];
  submap.is_active = true;
  submap.bounds.setEmpty();
  std::vector<SubmapId> overlapped;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    submap.inactive.visit(level, [&](const SparseSurfel& inactive) {
      const auto [handle, is_new] = map_.insert(level, inactive);
      if (is_new) assign(handle, id);
      const SubmapId owner = map_[handle].submap;
      if (owner != id && owner != kNoSubmap && std::ranges::count(overlapped, owner) == 0) {
        overlapped.push_back(owner);
      }
    });
  }
  if (!submap.is_read_only) submap.inactive = {};
  return overlapped;
}

void SparseSubmaps::merge(SubmapId gone, SubmapId kept) {
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    for (const std::uint32_t index : std::exchange(submaps_[gone].in_map[level], {})) {
      assign({level, index}, kept);
    }
  }
  submaps_[gone].bounds.setEmpty();
}

void SparseSubmaps::deform(const Deformation& deformation) {
  for (SubmapId id = 0; id < submaps_.size(); ++id) {
    Submap& submap = submaps_[id];
    if (!deformation.moves(id) || submap.bounds.isEmpty()) continue;
    submap.inactive.deferred.deform(
        [&](const Vector3& corner) { return deformation.move(id, corner); });
    submap.update_deformed_bounds();
  }
  for (Eigen::AlignedBox3d& group : groups_) group.setEmpty();
  for (SubmapId id = 0; id < submaps_.size(); ++id) extend_group(id);
}

std::vector<SubmapId> SparseSubmaps::near(const Eigen::AlignedBox3d& box) const {
  std::vector<SubmapId> ids;
  for (SubmapId first = 0; first < submaps_.size(); first += kGroupSize) {
    if (!groups_[first / kGroupSize].intersects(box)) continue;
    for (SubmapId id = first; id < first + kGroupSize && id < submaps_.size(); ++id)
      ids.push_back(id);
  }
  return ids;
}

std::size_t SparseSubmaps::count(SubmapId id, int level) const {
  const Submap& submap = submaps_[id];
  if (submap.is_active) return submap.in_map[level].size();
  return submap.inactive.surfels ? submap.inactive.surfels->count(level) : 0;
}

void SparseSubmaps::visit(SubmapId id, int level, const SurfelVisitor& visitor) const {
  const Submap& submap = submaps_[id];
  if (!submap.is_active) return submap.inactive.visit(level, visitor);
  for (const std::uint32_t index : submap.in_map[level]) visitor(map_[{level, index}]);
}

void SparseSubmaps::append_planar(SubmapId id, int level,
                                  std::vector<PlanarSurfel>& surfels) const {
  visit(id, level, [&](const SparseSurfel& surfel) {
    if (const auto planar = planar_surfel_of(surfel, level)) surfels.push_back(*planar);
  });
}

int SubmapSet::finest_level(int from) const {
  const auto total = [&](int level) {
    std::size_t sum = 0;
    for (const SubmapId id : ids_) sum += surfels_->count(id, level);
    return sum;
  };
  // Two coarser levels are needed above it.
  while (from + 3 < SparseMap::kLevels && total(from) <= total(from + 1)) ++from;
  return from;
}

const PlanarSurfelGrid& SubmapSet::at(int level) {
  if (!grids_[level]) {
    std::vector<PlanarSurfel> surfels;
    for (const SubmapId id : ids_) surfels_->append_planar(id, level, surfels);
    grids_[level].emplace(std::move(surfels), 2 * SparseMap::voxel_size_m(level));
  }
  return *grids_[level];
}

const std::vector<PlanarSurfel>& SubmapSet::non_planar_features(int level) {
  if (!non_planar_features_[level])
    non_planar_features_[level] = find_non_planar_features(*this, level);
  return *non_planar_features_[level];
}

void SubmapSet::visit(int level, const SurfelVisitor& visitor) const {
  for (const SubmapId id : ids_) surfels_->visit(id, level, visitor);
}

}  // namespace lissom::loops
