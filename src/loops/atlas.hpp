#pragma once

#include <memory>
#include <vector>

#include "common/tape.hpp"
#include "loops/apart.hpp"
#include "loops/saved_atlas.hpp"
#include "loops/sparse_submaps.hpp"

namespace lissom::loops {

/// Submaps that lie nearer than this along the graph are of one pass, and not of a loop.
constexpr double kOwnPassInRadii = 6;

/// The map as a set of submaps, in one or more map segments. It keeps the deformation graph, the
/// sparse surfels, the keypoints and the trajectory anchors consistent with each other, and records
/// every change for the dense map to apply.
class Atlas {
 public:
  /// The map outlives this.
  explicit Atlas(SparseMap& map) : surfels(map) {}

  /// Adds a saved map's submaps as inactive ones, before any submap is created. Read-only submaps
  /// keep nothing that is fused into them.
  void add_saved(SavedAtlas saved, bool is_read_only);
  /// The new submap is active and empty.
  SubmapId create_submap(const Vector3& centre, double radius_m, int segment);
  /// A newer submap that covers the same surfaces is merged into it.
  void reactivate(SubmapId id);
  void deactivate(SubmapId id);
  void deactivate_all();
  /// Applies one motion per node to the graph, the inactive surfels, the keypoints and the anchors.
  void deform(std::vector<NodeMotion> motions);
  /// Applies a closure's gain for each node to the anchors. Returns it for the recording's own.
  std::vector<TimedGain> shrink(std::span<const CovarianceGain> gains);
  void set_visible(std::span<const SubmapId> ids);

  [[nodiscard]] const std::vector<SubmapId>& active() const { return active_; }
  /// Of all submaps.
  [[nodiscard]] double largest_radius_m() const { return largest_radius_m_; }
  /// The first id after those of the saved maps.
  [[nodiscard]] SubmapId saved_end() const { return saved_end_; }
  [[nodiscard]] bool is_saved(SubmapId id) const { return id < saved_end_; }
  [[nodiscard]] bool is_far_from_fix(SubmapId id) const {
    return id < is_near_fix.size() && !is_near_fix[id];
  }
  [[nodiscard]] bool is_read_only() const { return is_saved(0) && surfels.is_read_only(0); }
  [[nodiscard]] std::int64_t stamp_at(double time_s) const {
    return origin_ns + std::llround(1e9 * time_s);
  }
  /// The anchor nearest to a point, on the pass that mapped this submap. Null if there is none.
  [[nodiscard]] const TrajectoryAnchors::Anchor* visit_near(SubmapId id,
                                                            const Vector3& point) const;
  /// Whether the segment holds submaps of a saved map.
  [[nodiscard]] bool is_saved_segment(int segment) const;
  /// The keypoints of a submap that no longer grows, computed on first use and cached until it is
  /// reactivated. They may have been read from disk, and are valid only until the next call.
  const std::vector<Keypoint>& keypoints(SubmapId id, int level);
  /// Computes the keypoints of any submap, without the cache.
  [[nodiscard]] std::vector<Keypoint> find_keypoints(SubmapId id, int level) const;
  [[nodiscard]] bool has_keypoints(SubmapId id, int level) const {
    return keypoints_[id].computed[level] || keypoints_[id].is_saved(level);
  }
  /// A view for saving, valid for as long as the atlas does not change.
  [[nodiscard]] AtlasContents contents(int keypoint_level) const;
  /// A copy for saving, valid whatever changes later. It is cheap, and has no keypoints.
  [[nodiscard]] AtlasContents snapshot() const;
  /// What has happened since the last call, in order.
  std::vector<SubmapChanges> take_changes();
  /// All but the surfels. To read it, the atlas must hold the saved map that was written with it.
  void transfer(Tape& tape);

  DeformationGraph graph;
  SparseSubmaps surfels;
  TrajectoryAnchors anchors;
  TrajectoryAnchors saved_anchors;  ///< Of the saved maps, one map after another.
  std::int64_t origin_ns = 0;       ///< The stamp of the recording's time zero.
  std::vector<ApartSpans> apart;
  /// For each saved submap, while GNSS tells where the rig is to be looked for. Otherwise empty.
  std::vector<bool> is_near_fix;

 private:
  struct Keypoints {
    struct Computed {
      StoredArray<Keypoint> keypoints;
      Pose moved;  ///< Since they were computed.
    };
    std::array<std::optional<Computed>, SparseMap::kLevels> computed;
    int saved_level = 0;
    std::function<std::vector<Keypoint>()> read;

    [[nodiscard]] bool is_saved(int level) const { return read && level == saved_level; }
  };
  /// In the order in which SubmapChanges applies them.
  enum class Change { kDeform, kReactivateOrMerge, kDeactivate, kVisibility };
  SubmapChanges& record(Change change);

  std::vector<SubmapId> active_;
  SubmapId saved_end_ = 0;
  double largest_radius_m_ = 0;
  std::vector<Keypoints> keypoints_;
  std::vector<Keypoint> last_read_;
  std::vector<SubmapChanges> changes_;
  Change last_change_ = Change::kDeform;
};

}  // namespace lissom::loops
