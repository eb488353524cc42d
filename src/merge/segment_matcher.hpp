#pragma once

#include <map>
#include <optional>
#include <vector>

#include "loops/evidence.hpp"
#include "merge/segment_matching.hpp"

namespace lissom::merge {

/// Hypothesise and verify: finds poses for single clusters of the recent segment in the old one,
/// and follows each from cluster to cluster. The two may be one segment, whose passes are then
/// matched.
class SegmentMatcher {
 public:
  /// The segments outlive this, and do not change meanwhile. If the user `vouches` for the match,
  /// it is not gated by drift, but only by gravity.
  SegmentMatcher(const Segment& recent, const Segment& old,
                 std::span<const loops::ApartSpans> apart, bool vouches = false);

  [[nodiscard]] const std::vector<SubmapCluster>& clusters() const { return clusters_; }
  /// Tries the poses that place recognition finds for a cluster among these old submaps. Those
  /// that are verified there already are passed over.
  void search(std::size_t cluster, std::span<const SubmapId> old_ids, bool is_thorough = false);
  /// Tries a rough pose for a cluster.
  void try_pose(std::size_t cluster, const Pose& old_from_recent);
  /// Of all that has been tried.
  [[nodiscard]] SegmentMatch decide() const;
  /// Each hypothesis that would be a match if it had no rival.
  [[nodiscard]] std::vector<SegmentMatch> rivals() const;
  /// Drops all that has been tried, and frees its memory.
  void forget();

 private:
  /// One hypothesis for the whole segment.
  struct Hypothesis {
    std::vector<ClusterFit> fits;
    bool has_conflict = false;  ///< The cluster that it began at runs through another pass.
    bool is_contradicted = false;
  };
  /// What is known of one cluster. Each part is found on first use.
  struct Query {
    std::size_t cluster = 0;
    std::optional<loops::DriftGate> gate = {};
    std::optional<bool> has_conflict = {};
  };

  [[nodiscard]] const loops::Node& centre_node(std::size_t cluster) const {
    return recent_.atlas.graph[clusters_[cluster].ids[0]];
  }
  [[nodiscard]] loops::SubmapSet& surfels_of(std::size_t cluster) const;
  [[nodiscard]] int level_of(std::size_t cluster) const {
    return surfels_of(cluster).finest_level(old_level_);
  }
  [[nodiscard]] bool is_one_segment() const { return &recent_ == &old_; }
  Query& query_of(std::size_t cluster);
  const loops::DriftGate& gate_of(std::size_t cluster);
  /// The gate of a cluster that knows nothing but gravity.
  [[nodiscard]] loops::DriftGate gravity_gate(std::size_t cluster) const;
  bool has_conflict(std::size_t cluster);
  [[nodiscard]] loops::SubmapSet overlapped_by(std::size_t cluster, const Pose& pose) const;
  /// The drift since the nearest verified cluster, of both segments.
  [[nodiscard]] loops::DriftEllipsoid drift_to(std::size_t cluster, const ClusterFit& fit,
                                               const loops::PoseMargin& margin) const;
  /// Whether `pose` is within drift of the pose that was propagated to a cluster.
  [[nodiscard]] bool is_near(std::size_t cluster, const ClusterFit& fit, const Pose& pose) const;

  /// The pose is within a voxel of the level that is `coarseness` above the finest.
  loops::Verification verify(std::size_t cluster, const loops::LoopHypothesis& hypothesis,
                             int coarseness);
  void weigh(std::size_t cluster, bool has_conflict, loops::Verification& verification);
  /// Verifies a cluster at the pose that its fit has from a neighbour. False if that is beyond
  /// ICP's reach by now.
  bool verify_propagated(std::size_t cluster, Hypothesis& hypothesis);
  void propagate(Hypothesis& hypothesis, std::size_t seed);
  void try_hypothesis(std::size_t cluster, const loops::LoopHypothesis& hypothesis);
  /// Nothing unless it is sure.
  [[nodiscard]] std::optional<loops::Evidence> evidence_for(const Hypothesis& hypothesis) const;

  const Segment& recent_;
  const Segment& old_;
  loops::ForbiddenPairs forbidden_;
  bool is_vouched_;
  std::vector<SubmapCluster> clusters_;
  int old_level_;
  mutable std::map<std::size_t, loops::SubmapSet> surfels_;  ///< By cluster, on first use.
  std::optional<Query> query_;                               ///< The latest.
  std::vector<Hypothesis> hypotheses_;
  bool was_rejected_ = false;
};

}  // namespace lissom::merge
