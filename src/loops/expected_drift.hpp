#pragma once

#include <span>

#include "loops/deformation_graph.hpp"
#include "loops/graph_equations.hpp"

namespace lissom::loops {

/// A point of the trajectory, which moves with a submap's node.
struct Station {
  Vector3 position;
  SubmapId submap = 0;
  double weight = 0;  ///< The time that it stands for.
};

/// The RMS error of the stations' positions that the graph's covariance leaves, after one rigid
/// alignment of each map segment. It draws errors of all nodes from the information matrix, which
/// costs one factorisation. The draws are the same on every call.
double expected_drift_m(const DeformationGraph& graph, std::span<const Station> stations,
                        double drift_scale);
/// The same by equations that may hold more than the graph's own factors.
double expected_drift_m(const DeformationGraph& graph, std::span<const Station> stations,
                        const GraphEquations& factorised);

/// For each node, the covariance of what that alignment leaves of its error, about its centre.
/// Empty if the graph does not fix them.
std::vector<Matrix6> aligned_covariances(const DeformationGraph& graph,
                                         std::span<const Station> stations, double drift_scale);
/// The RMS error that one of those gives a point.
double expected_error_m(const Matrix6& covariance, const Vector3& from_centre);

}  // namespace lissom::loops
