#pragma once

#include <optional>
#include <vector>

#include "common/tape.hpp"
#include "loops/atlas.hpp"
#include "map/map_update.hpp"

namespace lissom::loops {

/// Loop detection runs once per anchor, so several times while the rig crosses a submap.
constexpr double kAnchorSpacingInRadii = 0.25;
/// It registers what was visible within one submap's diameter of travel.
constexpr double kRecentInRadii = 2;
/// A submap stays active for longer than it is recent.
constexpr double kActiveInRadii = 3;
/// The tracker by itself converges onto a surface whose offset has a smaller standard deviation.
/// After more, as in a dropout of 4 s, old surfaces could pull it to a wrong pose.
constexpr double kHarmlessSigmaM = 0.1;

/// Keeps the active part of the map around the rig. It assigns each new surfel to a submap,
/// connects covisible submaps in the deformation graph, places trajectory anchors, reactivates the
/// submaps ahead and deactivates those left behind. Tracking and fusion use active submaps only, so
/// a drifted revisit cannot corrupt the old map.
///
/// Active and inactive maps: Park et al., "Elasticity Meets Continuous-Time", IEEE T-RO 2022, Sec.
/// V-D. Here the unit is a submap, and distance travelled takes the place of time.
class ActiveSubmaps {
 public:
  /// The atlas and the map outlive this. Without `uses_submaps`, each map segment is one submap,
  /// which stays active.
  ActiveSubmaps(Atlas& atlas, SparseMap& map, bool uses_submaps)
      : atlas_(atlas), map_(map), uses_submaps_(uses_submaps) {}

  /// Call after a saved map has been added to the atlas. The rig starts in a segment of its own.
  void register_saved_submaps();
  /// Assigns the update's new surfels to submaps. Returns whether the rig has moved one anchor
  /// spacing, so that a new trajectory anchor was placed.
  bool process(const MapUpdate& update);
  /// Reactivates the neighbours of the visible submaps, and deactivates the submaps that have been
  /// neither visible nor such a neighbour for some distance.
  void update_activation();
  /// Reactivates the old submaps that a loop closure has aligned with recent ones, and starts an
  /// anchor that the closure's gain does not apply to.
  void reactivate_after_closure(std::span<const std::pair<SubmapId, SubmapId>> recent_and_old);
  /// Deactivates every submap. What follows is a new map segment.
  void end_segment();
  /// Whether this update ends a dropout so long that all submaps must be deactivated.
  [[nodiscard]] bool ends_long_dropout(const MapUpdate& update) const;

  /// The submaps that were visible over the last few anchors, the nearest first.
  [[nodiscard]] std::vector<SubmapId> recent() const;
  /// The covariance that the position has gained along degenerate directions since a submap was
  /// deactivated, or since the last closure if that was later.
  [[nodiscard]] Matrix3 slip_since(SubmapId id) const;
  /// On the way back through a tunnel the rig reactivates its submaps, but nothing in them holds it
  /// along the axis. This adds that slip to the factors that lead out of the active submaps.
  void loosen_from_inactive();
  [[nodiscard]] int segment() const { return segment_; }
  [[nodiscard]] double now_s() const { return now_s_; }
  [[nodiscard]] const Vector3& position() const { return position_; }
  [[nodiscard]] const Vector3& up() const { return up_; }
  /// The finest level of the sparse map that tracking uses.
  [[nodiscard]] int level() const { return level_; }
  /// The radius of a new submap. It is the unit of every constant named "InRadii".
  [[nodiscard]] double radius_m() const { return radius_m_; }
  [[nodiscard]] double travelled_m() const { return travelled_m_; }
  void transfer(Tape& tape) {
    tape(usage_, visible_, current_, is_activation_due_, segment_, now_s_, position_, up_, noise_,
         level_, radius_m_, travelled_m_, slip_at_closure_m2_);
  }

 private:
  /// When a submap was last visible, and last needed. Distances count along the trajectory.
  struct Usage {
    double seen_s = 0;
    double seen_m = -HUGE_VAL;
    double needed_m = 0;
    Matrix3 slip_m2 = Matrix3::Zero();  ///< The run's total, when it became active or inactive.
  };

  /// The drift between two submaps, as the rig sees them from where it is.
  [[nodiscard]] PoseVariance drift_between(SubmapId first, SubmapId second) const;
  /// Notes from where the visible submaps are seen, and tightens their factors if that is nearer.
  void note_view(bool is_new_anchor);
  /// Those of these inactive submaps that the rig has seen from its route near here.
  [[nodiscard]] std::vector<SubmapId> seen_from_here(std::vector<SubmapId> ids) const;
  /// Adds the factor of two submaps as they were tracked. With a `gap`, they are not covisible.
  void connect(SubmapId first, SubmapId second, const std::optional<Matrix6>& gap = {});
  /// Adds the factor from the last anchor to the first of a new segment.
  void bridge_outage(const Vector3& last_up);
  void reactivate(SubmapId id);
  [[nodiscard]] std::optional<SubmapId> nearest_visible(const Vector3& point) const;
  /// The submap of the surfel that an observation would be fused into.
  [[nodiscard]] std::optional<SubmapId> owner_of(int level, const Vector3& point,
                                                 const Vector3f& beam) const;
  [[nodiscard]] bool may_have_slipped(SubmapId id) const;
  /// Whether its place has been mapped again meanwhile, and the two conflict.
  [[nodiscard]] bool runs_through_active(SubmapId id) const;
  void update_visibility(const MapUpdate& update);
  SubmapId submap_for(const SparseSurfel& surfel);
  void mark_visible(SubmapId id);
  bool add_anchor_if_due();
  void add_anchor(double time_s, bool begins_segment = false);
  /// Replaces the ids of merged submaps, and tells the atlas which submaps are visible.
  void resolve_merged();

  Atlas& atlas_;
  SparseMap& map_;
  bool uses_submaps_;
  std::vector<Usage> usage_;  ///< By id.
  std::vector<SubmapId> visible_;
  std::vector<SubmapId> published_;  ///< As last given to the atlas.
  std::optional<SubmapId> current_;  ///< The nearest visible submap.
  bool is_activation_due_ = false;
  int segment_ = 0;

  double now_s_ = 0;
  Vector3 position_ = Vector3::Zero();
  Vector3 up_ = Vector3::Zero();
  OdometryNoise noise_;
  int level_ = 0;
  double radius_m_ = 0;
  double travelled_m_ = 0;
  Matrix3 slip_at_closure_m2_ = Matrix3::Zero();
};

}  // namespace lissom::loops
