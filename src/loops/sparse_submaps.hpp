#pragma once

#include <array>
#include <vector>

#include "common/overflow.hpp"
#include "loops/deformation.hpp"
#include "loops/inactive_surfels.hpp"
#include "loops/planar_surfels.hpp"

namespace lissom::loops {

/// The sparse surfels, by submap. Those of an active submap are in the sparse map. Those of an
/// inactive one are stored here, where the tracker cannot match them, with a deferred deformation:
/// a loop closure moves eight control points per submap, and no surfel.
class SparseSubmaps {
 public:
  /// The map outlives this.
  explicit SparseSubmaps(SparseMap& map) : map_(map) {}

  /// Adds an active submap with the next id.
  void add();
  /// Adds an inactive submap. A read-only one drops all that was fused into it when it is
  /// deactivated.
  void add(std::shared_ptr<const InactiveSurfels> surfels, const Eigen::AlignedBox3d& bounds,
           bool is_read_only);
  void assign(SurfelHandle surfel, SubmapId id);
  void deactivate(SubmapId id);
  /// Puts the surfels back into the sparse map, fusing each with any that is in its voxel. Returns
  /// the submaps that those belong to.
  std::vector<SubmapId> reactivate(SubmapId id);
  /// Both are active.
  void merge(SubmapId gone, SubmapId kept);
  /// It moves inactive submaps only.
  void deform(const Deformation& deformation);

  [[nodiscard]] bool is_active(SubmapId id) const { return submaps_[id].is_active; }
  [[nodiscard]] bool is_read_only(SubmapId id) const { return submaps_[id].is_read_only; }
  [[nodiscard]] std::size_t count(SubmapId id, int level) const;
  /// An immutable copy of the submap's surfels.
  [[nodiscard]] DeformedSurfels freeze(SubmapId id) const;
  /// The bounding box of the submap's surfels.
  [[nodiscard]] const Eigen::AlignedBox3d& bounds(SubmapId id) const { return submaps_[id].bounds; }
  /// In order: all submaps whose bounds meet the box, and some others.
  [[nodiscard]] std::vector<SubmapId> near(const Eigen::AlignedBox3d& box) const;
  /// Visits the submap's surfels of one level, with any deformation applied.
  void visit(SubmapId id, int level, const SurfelVisitor& visitor) const;
  /// Appends the planar ones among those.
  void append_planar(SubmapId id, int level, std::vector<PlanarSurfel>& surfels) const;

  std::shared_ptr<Overflow> overflow;  ///< For what is inactive. Without one, all stays in memory.

 private:
  struct Submap {
    bool is_active = true;
    bool is_read_only = false;
    std::array<std::vector<std::uint32_t>, SparseMap::kLevels> in_map;
    DeformedSurfels inactive;
    Eigen::AlignedBox3d bounds;
    Eigen::AlignedBox3d undeformed_bounds;  ///< As they were at deactivation.

    void reset_deformation();
    void update_deformed_bounds();
  };

  /// Submaps that follow each other lie together, so one box rules out so many at once.
  static constexpr SubmapId kGroupSize = 32;

  void extend_group(SubmapId id) { groups_[id / kGroupSize].extend(submaps_[id].bounds); }

  SparseMap& map_;
  std::vector<Submap> submaps_;
  std::vector<Eigen::AlignedBox3d> groups_;  ///< Each holds the bounds of its submaps.
};

/// Some submaps as one input to registration. Their planar surfels and non-planar features are
/// extracted per level, on first use.
class SubmapSet {
 public:
  /// The submaps stay as they are while this is in use.
  SubmapSet(const SparseSubmaps& surfels, std::vector<SubmapId> ids)
      : surfels_(&surfels), ids_(std::move(ids)) {}

  [[nodiscard]] const std::vector<SubmapId>& ids() const { return ids_; }
  /// The finest level, from this one up, that has more surfels than the next: one that the scanner
  /// filled.
  [[nodiscard]] int finest_level(int from = 0) const;
  /// The planar surfels, in cells of two voxels.
  const PlanarSurfelGrid& at(int level);
  /// See find_non_planar_features().
  const std::vector<PlanarSurfel>& non_planar_features(int level);
  void visit(int level, const SurfelVisitor& visitor) const;

 private:
  const SparseSubmaps* surfels_;
  std::vector<SubmapId> ids_;
  std::array<std::optional<PlanarSurfelGrid>, SparseMap::kLevels> grids_;
  std::array<std::optional<std::vector<PlanarSurfel>>, SparseMap::kLevels> non_planar_features_;
};

}  // namespace lissom::loops
