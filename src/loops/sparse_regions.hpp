#pragma once

#include <array>
#include <vector>

#include "loops/bend.hpp"
#include "loops/facets.hpp"
#include "loops/resting_surfels.hpp"

namespace lissom::loops {

/// The sparse surfels, by region. Those of an active region are in the sparse map. Those of an
/// inactive one rest here, out of the tracker's reach, in a cage that takes the bends for them.
class SparseRegions {
 public:
  /// The map outlives this.
  explicit SparseRegions(SparseMap& map) : map_(map) {}

  /// Adds an active region with the next id.
  void add() { regions_.emplace_back(); }
  /// Adds an inactive one. One that is read-only forgets, when it retires, all that it has gained.
  void add(std::shared_ptr<const RestingSurfels> surfels, const Eigen::AlignedBox3d& bounds,
           bool is_read_only);
  void give(SurfelHandle surfel, RegionId id);
  void retire(RegionId id);
  /// Where the map has a surfel already, the two become one. Returns the regions of those.
  std::vector<RegionId> wake(RegionId id);
  /// Both are active.
  void merge(RegionId gone, RegionId kept);
  /// It moves inactive regions only.
  void bend(const Bend& bend);

  [[nodiscard]] bool is_active(RegionId id) const { return regions_[id].is_active; }
  [[nodiscard]] bool is_read_only(RegionId id) const { return regions_[id].is_read_only; }
  [[nodiscard]] std::size_t count(RegionId id, int level) const;
  /// The region as it now is, whatever happens to it later.
  [[nodiscard]] CagedSurfels freeze(RegionId id) const;
  /// Holds the region's surfels.
  [[nodiscard]] const Eigen::AlignedBox3d& bounds(RegionId id) const { return regions_[id].bounds; }
  /// Passes the region's surfels of one level, where they are now.
  void visit(RegionId id, int level, const SurfelVisitor& visitor) const;
  /// Appends the region's facets of one level, where they are now.
  void gather(RegionId id, int level, std::vector<Facet>& facets) const;

 private:
  struct Region {
    bool is_active = true;
    bool is_read_only = false;
    std::array<std::vector<std::uint32_t>, SparseMap::kLevels> in_map;
    CagedSurfels resting;
    Eigen::AlignedBox3d bounds;
    Eigen::AlignedBox3d unbent_bounds;  ///< As they were when it retired.

    void build_cage();
    void find_bent_bounds();
  };

  SparseMap& map_;
  std::vector<Region> regions_;
};

/// The facets of some regions, gathered level by level when they are first wanted.
class Layer {
 public:
  /// The regions stay as they are while this is in use.
  Layer(const SparseRegions& surfels, std::vector<RegionId> ids)
      : surfels_(&surfels), ids_(std::move(ids)) {}

  [[nodiscard]] const std::vector<RegionId>& ids() const { return ids_; }
  /// The finest level, from this one up, that its scanner filled.
  [[nodiscard]] int finest_level(int from = 0) const;
  /// In cells of two voxels.
  const FacetGrid& at(int level);
  /// See find_clutter().
  const std::vector<Facet>& clutter(int level);
  void visit(int level, const SurfelVisitor& visitor) const;

 private:
  const SparseRegions* surfels_;
  std::vector<RegionId> ids_;
  std::array<std::optional<FacetGrid>, SparseMap::kLevels> grids_;
  std::array<std::optional<std::vector<Facet>>, SparseMap::kLevels> clutter_;
};

}  // namespace lissom::loops
