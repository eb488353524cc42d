#pragma once

#include <map>
#include <optional>
#include <vector>

#include "common/tape.hpp"
#include "loops/graph_factor.hpp"

namespace lissom::loops {

/// A factor of relative pose, as one of its nodes sees it.
struct Edge {
  SubmapId other = 0;
  FactorId factor = 0;
  bool is_covisible = true;  ///< Otherwise only dead reckoning connects the two submaps.
  double variance_m2 = 0;    ///< One figure for the factor's covariance, by which paths are chosen.
  /// Bounds on the factor's covariance and on its drift, about this node's centre: at a distance d
  /// from that, it adds no more than translation + d² rotation to any variance of position.
  PoseVariance covariance_bound = {};
  PoseVariance drift_bound = {};
};

/// A submap's node in the deformation graph.
struct Node {
  Vector3 centre = Vector3::Zero();
  double radius_m = 0;
  int segment = 0;    ///< Its map segment: the nodes that are connected without an outage.
  SubmapId kept = 0;  ///< Itself, unless it has been merged into another.
  Pose moved = {};    ///< By all deformations since it was created or loaded.
  std::vector<Edge> edges = {};
  std::optional<FactorId> gravity = {};
  /// The submaps that the rig was at while it saw this one. Maps of format 1 do not say.
  std::vector<SubmapId> viewers = {};
  bool is_on_route = false;  ///< The rig has been at it, so it is a viewer.

  /// At its centre, with the map's axes as they were when it was created or loaded.
  void transfer(Tape& tape) {
    tape(centre, radius_m, segment, kept, moved, edges, gravity, viewers, is_on_route);
  }
  [[nodiscard]] Pose pose() const { return {moved.rotation, centre}; }
};

/// How many times the factors' `drift` the closures have shown: the geometric mean over their
/// loops, weighted by length. It is the a-posteriori variance factor of a surveyor's adjustment.
struct DriftScale {
  double length_m = 0;
  double log_sum_m = 0;
  /// The largest part of a correction that the nominal drift did not explain. It is not saved.
  double unexpected_m = 0;

  void add(double scale, double loop_m) {
    length_m += loop_m;
    log_sum_m += loop_m * std::log(scale);
  }
  [[nodiscard]] double value() const { return length_m > 0 ? std::exp(log_sum_m / length_m) : 1; }
};

/// The deformation graph: one node per submap, and a list of factors that keep their measurements
/// whatever moves. Two nodes share at most one relative pose, so the list grows with the area
/// mapped. Two passes through a place share none until a loop closure has aligned them.
class DeformationGraph {
 public:
  using Kind = GraphFactor::Kind;

  SubmapId add(const Vector3& centre, double radius_m, int segment);
  /// Adds the graph of a saved map. Its ids and segments continue from this one's.
  void append(const DeformationGraph& saved);
  /// Adds a node that has been merged into an earlier one.
  void add_merged(const Vector3& centre, double radius_m, SubmapId kept);
  /// Of two relative poses between the same nodes, the surer stays.
  void add(const GraphFactor& factor) { restore(next_factor_, factor); }
  /// As add(), for a factor that has its id from a saved map.
  void restore(FactorId id, const GraphFactor& factor);
  void remove(FactorId id);
  /// Measures which way is up at a node, in place of any earlier measurement.
  void set_up(SubmapId id, const Vector3& up, double variance_rad2);
  /// Adds a covariance of translation, in the map's axes, to a factor of relative pose.
  void soften(FactorId id, const Matrix3& covariance_m2);
  /// Lowers a factor's ordinary drift to this, if it has more.
  void tighten(FactorId id, const PoseVariance& drift);
  void add_viewer(SubmapId id, SubmapId viewer);
  void merge(SubmapId gone, SubmapId kept);
  void move(SubmapId id, const Pose& motion);
  void join_segments(int gone, int kept);

  /// A frame of the map, attached to a node.
  [[nodiscard]] Attachment attach(SubmapId id, const Pose& map_from_frame) const {
    return {id, nodes_[id].pose().inverse() * map_from_frame};
  }
  /// Where an attached frame now is.
  [[nodiscard]] Pose frame(const Attachment& attachment) const {
    return nodes_[attachment.submap].pose() * attachment.node_from_frame;
  }
  /// The factor which says that two nodes lie as they now do. Its frame is at `place`, with the
  /// map's axes.
  [[nodiscard]] GraphFactor as_they_lie(Kind kind, SubmapId first, SubmapId second,
                                        const Vector3& place) const;

  /// One more than the highest id. Merged nodes keep theirs.
  [[nodiscard]] SubmapId end() const { return static_cast<SubmapId>(nodes_.size()); }
  [[nodiscard]] std::size_t live_nodes() const { return nodes_.size() - merged_; }
  [[nodiscard]] const Node& operator[](SubmapId id) const { return nodes_[id]; }
  [[nodiscard]] const std::map<FactorId, GraphFactor>& factors() const { return factors_; }
  /// Null if the two nodes share no relative pose.
  [[nodiscard]] const Edge* edge(SubmapId from, SubmapId to) const;
  /// As the IMU had it while the submap was visible, or zero.
  [[nodiscard]] Vector3 up(SubmapId id) const;
  [[nodiscard]] double up_variance_rad2(SubmapId id) const;
  /// The node that this one has been merged into, or itself.
  [[nodiscard]] SubmapId resolve(SubmapId id) const;

  void transfer(Tape& tape) { tape(drift_scale, nodes_, factors_, next_factor_, merged_); }

  DriftScale drift_scale;

 private:
  [[nodiscard]] double variance_m2(const GraphFactor& factor) const;
  [[nodiscard]] Edge edge_from(SubmapId node, FactorId id, const GraphFactor& factor) const;

  std::vector<Node> nodes_;
  std::map<FactorId, GraphFactor> factors_;
  FactorId next_factor_ = 0;
  std::size_t merged_ = 0;
};

}  // namespace lissom::loops
