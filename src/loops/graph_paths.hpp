#pragma once

#include <optional>
#include <span>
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
/// Most paths of a large graph are never asked for, so each is compounded when it first is. The
/// graph must be as it was until then, and a tree serves one thread.
class PathTree {
 public:
  struct Branch {
    SubmapId submap = 0;
    std::size_t parent = 0;  ///< Its own index, for a source.
    FactorId factor = 0;
  };

  PathTree() = default;
  /// With a `target`, the search ends there.
  PathTree(const DeformationGraph& graph, std::span<const SubmapId> sources,
           std::optional<SubmapId> target = {});

  /// Null if no path leads there.
  [[nodiscard]] const Path* to(SubmapId id) const;
  /// No variance of the node's position along its path is larger. It is quick to find, and infinite
  /// across an outage or without a path.
  [[nodiscard]] double variance_bound_m2(SubmapId id, double drift_scale) const;
  /// Parents come before their children.
  [[nodiscard]] const std::vector<Branch>& branches() const { return branches_; }
  [[nodiscard]] std::size_t index_of(SubmapId id) const { return indices_.at(id); }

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

  void add_branch(SubmapId id, std::size_t parent, FactorId factor);

  const DeformationGraph* graph_ = nullptr;
  Vector3 pivot_ = Vector3::Zero();
  std::vector<Branch> branches_;
  std::vector<Bounds> bounds_;
  std::vector<std::size_t> indices_;  ///< By submap.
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
