#pragma once

#include <cstdint>
#include <vector>

#include "loops/deformation.hpp"
#include "loops/deformation_graph.hpp"

namespace lissom::loops {

/// The boundary conditions of one optimisation of the deformation graph.
struct GraphProblem {
  /// Nodes that do not move. In a loop closure these are the active submaps: the old map comes to
  /// the rig, so the tracker's window and prior need no change.
  std::vector<SubmapId> fixed;
  /// The old submaps that the rig has come back to, which move rigidly by `correction`. Their
  /// surfels are about to fuse with the rig's, which leaves no room for a residual.
  std::vector<SubmapId> corrected;
  Pose correction;
  Vector3 up = Vector3::Zero();  ///< Zero without an IMU.
  /// At most this many other nodes are free: those fewest edges from the corrected ones.
  std::size_t max_nodes = SIZE_MAX;
  /// Nodes that each have a given motion of their own.
  std::vector<std::pair<SubmapId, Pose>> prescribed = {};
};

struct Solution {
  std::vector<NodeMotion> motions;
  std::size_t nodes = 0;  ///< How many move.
};

/// The covariance by which a factor is weighed. Those that share their error count together as one.
Matrix6 weighed_covariance(const DeformationGraph& graph, const GraphFactor& factor,
                           double drift_scale);

/// Finds the poses of the free nodes that best agree with all factors, those of earlier closures
/// too. docs/loops.md gives the cost. The result does not depend on threads or timing.
Solution solve_graph(const DeformationGraph& graph, const GraphProblem& problem);

}  // namespace lissom::loops
