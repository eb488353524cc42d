#pragma once

#include <memory>
#include <vector>

#include "loops/deformation_graph.hpp"
#include "loops/keypoints.hpp"
#include "loops/sparse_regions.hpp"
#include "loops/waymarks.hpp"

namespace lissom::loops {

/// All that is kept by region, kept in step: the graph, the sparse surfels, the keypoints and the
/// waymarks. It notes every change, for the dense map to follow.
class Atlas {
 public:
  /// The map outlives this.
  explicit Atlas(SparseMap& map) : surfels(map) {}

  RegionId found(const Vector3& centre, double radius_m, int piece);
  /// A newer region that covers the same ground is merged into it.
  void wake(RegionId id);
  void retire(RegionId id);
  void retire_all();
  void bend(std::vector<NodeMotion> motions);
  void set_in_sight(std::span<const RegionId> ids);

  [[nodiscard]] const std::vector<RegionId>& active() const { return active_; }
  /// Of an inactive region. They are found when first wanted, and kept until it changes.
  const std::vector<Keypoint>& keypoints(RegionId id, int level);
  /// Of any region, afresh.
  [[nodiscard]] std::vector<Keypoint> find_keypoints(RegionId id, int level) const;
  [[nodiscard]] bool has_keypoints(RegionId id, int level) const {
    return keypoints_[id][level].has_value();
  }
  /// What has happened since the last call, in order.
  std::vector<RegionChanges> take_changes();

  DeformationGraph graph;
  SparseRegions surfels;
  Waymarks waymarks;

 private:
  enum class Change { kBend, kWakeOrMerge, kRetire, kSight };
  RegionChanges& note(Change change);

  std::vector<RegionId> active_;
  std::vector<std::array<std::optional<std::vector<Keypoint>>, SparseMap::kLevels>> keypoints_;
  std::vector<RegionChanges> changes_;
  Change last_change_ = Change::kBend;
};

}  // namespace lissom::loops
