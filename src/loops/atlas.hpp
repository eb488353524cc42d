#pragma once

#include <memory>
#include <vector>

#include "loops/saved_atlas.hpp"
#include "loops/sparse_regions.hpp"

namespace lissom::loops {

/// All that is kept by region, kept in step: the graph, the sparse surfels, the keypoints and the
/// waymarks. It notes every change, for the dense map to follow.
class Atlas {
 public:
  /// The map outlives this.
  explicit Atlas(SparseMap& map) : surfels(map) {}

  /// Adds inactive regions, before any is founded. Those that are read-only learn nothing.
  void adopt(SavedAtlas saved, bool is_read_only);
  RegionId found(const Vector3& centre, double radius_m, int piece);
  /// A newer region that covers the same ground is merged into it.
  void wake(RegionId id);
  void retire(RegionId id);
  void retire_all();
  void bend(std::vector<NodeMotion> motions);
  void set_in_sight(std::span<const RegionId> ids);

  [[nodiscard]] const std::vector<RegionId>& active() const { return active_; }
  [[nodiscard]] bool is_saved(RegionId id) const { return id < saved_end_; }
  [[nodiscard]] bool is_read_only() const { return is_saved(0) && surfels.is_read_only(0); }
  /// Whether the piece holds regions of a saved map.
  [[nodiscard]] bool is_saved_piece(int piece) const;
  /// Of an inactive region. They are found when first wanted, and kept until it changes. Those in a
  /// saved map stay there, and last only until the next call.
  const std::vector<Keypoint>& keypoints(RegionId id, int level);
  /// Of any region, afresh.
  [[nodiscard]] std::vector<Keypoint> find_keypoints(RegionId id, int level) const;
  [[nodiscard]] bool has_keypoints(RegionId id, int level) const {
    return keypoints_[id].found[level] || keypoints_[id].is_saved(level);
  }
  /// For as long as nothing changes.
  [[nodiscard]] AtlasContents contents(int keypoint_level) const;
  /// Whatever changes later. It is quick, and has no keypoints.
  [[nodiscard]] AtlasContents snapshot() const;
  /// What has happened since the last call, in order.
  std::vector<RegionChanges> take_changes();

  DeformationGraph graph;
  SparseRegions surfels;
  Waymarks waymarks;
  Waymarks saved_marks;  ///< Of the saved maps, one map after another.

 private:
  struct Keypoints {
    std::array<std::optional<std::vector<Keypoint>>, SparseMap::kLevels> found;
    int saved_level = 0;
    std::function<std::vector<Keypoint>()> read;

    [[nodiscard]] bool is_saved(int level) const { return read && level == saved_level; }
  };
  enum class Change { kBend, kWakeOrMerge, kRetire, kSight };
  RegionChanges& note(Change change);

  std::vector<RegionId> active_;
  RegionId saved_end_ = 0;
  std::vector<Keypoints> keypoints_;
  std::vector<Keypoint> last_read_;
  std::vector<RegionChanges> changes_;
  Change last_change_ = Change::kBend;
};

}  // namespace lissom::loops
