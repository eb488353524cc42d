#pragma once

#include <optional>
#include <queue>
#include <span>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "loops/deformation_graph.hpp"

namespace lissom::loops {

/// What the factors along a path through the graph say of its last node, against its first.
struct Path {
  /// Both covariances are of a rotation about this point and then a translation, in the map's axes.
  Vector3 pivot = Vector3::Zero();
  Matrix6 covariance = Matrix6::Zero();
  Matrix6 drift = Matrix6::Zero();  ///< At a drift scale of 1.
  double length_m = 0;
  /// Set if it crosses an outage: the motion that takes the last node's segment to where dead
  /// reckoning has it.
  std::optional<Pose> start_from_end;

  /// This path and then the other, which crosses no outage.
  [[nodiscard]] Path followed_by(const Path& next) const;
  [[nodiscard]] Matrix6 covariance_at(const Vector3& point, double drift_scale) const {
    return transported(point - pivot, covariance + drift_scale * drift_scale * drift);
  }
};

/// The least uncertain paths from some nodes to the others, by Dijkstra's algorithm, with the
/// factors' covariances compounded along them. Other paths are left out, so it errs on the side of
/// caution. Uncertainty projected along graph paths: Bosse et al., "Simultaneous Localization and
/// Map Building in Large-Scale Cyclic Environments Using the Atlas Framework", IJRR 2004.
///
/// Most paths of a large graph are never asked for. So the search goes on only until it has reached
/// the node in question, and each path is compounded when it is first asked for. The graph must be
/// as it was until then, and a tree serves one thread.
class PathTree {
 public:
  struct Branch {
    SubmapId submap = 0;
    std::size_t parent = 0;  ///< Its own index, for a source.
    FactorId factor = 0;
  };

  PathTree() = default;
  PathTree(const DeformationGraph& graph, std::span<const SubmapId> sources);

  /// Null if no path leads there.
  [[nodiscard]] const Path* to(SubmapId id) const;
  /// No variance of the node's position along its path is larger. It is quick to find, and infinite
  /// across an outage or without a path.
  [[nodiscard]] double variance_bound_m2(SubmapId id, double drift_scale) const;
  /// To every node that has a path. Parents come before their children.
  [[nodiscard]] const std::vector<Branch>& branches() const;
  /// Among the branches. The node must have a path.
  [[nodiscard]] std::size_t index_of(SubmapId id) const;
  /// How many nodes the search has reached so far.
  [[nodiscard]] std::size_t reached() const { return branches_.size(); }

 private:
  static constexpr std::size_t kNone = SIZE_MAX;

  /// Σ t + r |x − p|² over the factors of a path, whose variances of translation and rotation about
  /// p are at most t and r. It is kept as a polynomial in x.
  struct Spread {
    double constant_m2 = 0;
    Vector3 linear_m = Vector3::Zero();
    double quadratic = 0;

    void add(const Vector3& place, const PoseVariance& variance);
    [[nodiscard]] double at(const Vector3& place) const;
  };
  struct Bounds {
    Spread covariance;
    Spread drift;
  };

  /// The path's variance, its last node, the branch before that, and the factor between the two.
  using Step = std::tuple<double, SubmapId, std::size_t, FactorId>;

  void take_step() const;
  void add_branch(SubmapId id, std::size_t parent, FactorId factor) const;

  const DeformationGraph* graph_ = nullptr;
  Vector3 pivot_ = Vector3::Zero();
  mutable std::priority_queue<Step, std::vector<Step>, std::greater<>> steps_;
  mutable std::vector<Branch> branches_;
  mutable std::vector<Bounds> bounds_;
  mutable std::vector<std::size_t> indices_;  ///< By submap.
  mutable std::vector<double> least_m2_;      ///< By submap, of the steps to it.
  mutable std::unordered_map<std::size_t, Path> paths_;
};

/// The nodes that a walk of at most this length along covisible edges reaches, the nearest first.
std::vector<SubmapId> neighbourhood(const DeformationGraph& graph, SubmapId centre, double reach_m);

/// The same, with the length of each walk.
std::unordered_map<SubmapId, double> lengths_around(const DeformationGraph& graph, SubmapId centre,
                                                    double reach_m);
/// The same along the rig's route alone. Walls that were seen from afar
/// may link two roads in the graph, but tie neither to the other.
std::unordered_map<SubmapId, double> route_around(const DeformationGraph& graph, SubmapId centre,
                                                  double reach_m);

}  // namespace lissom::loops
