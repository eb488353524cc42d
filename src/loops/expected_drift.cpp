#include "loops/expected_drift.hpp"

#include <Eigen/Cholesky>
#include <map>
#include <numeric>

#include "loops/graph_solver.hpp"

namespace lissom::loops {
namespace {

/// Holds one node of each connected part. That fixes the gauge, which the alignment takes out.
constexpr double kGaugeSigma = 0.1;

/// One node of each part that relative poses connect.
std::vector<SubmapId> roots_of(const DeformationGraph& graph) {
  std::vector<SubmapId> parents(graph.end());
  std::iota(parents.begin(), parents.end(), SubmapId{0});
  const auto root_of = [&](SubmapId id) {
    while (parents[id] != id) id = parents[id] = parents[parents[id]];
    return id;
  };
  for (const auto& [id, factor] : graph.factors()) {
    if (!factor.is_relative_pose() || factor.kind == GraphFactor::Kind::kOutage) continue;
    const SubmapId root = root_of(factor.first.submap);
    parents[root_of(factor.second.submap)] = root;
  }
  std::vector<SubmapId> roots;
  for (SubmapId id = 0; id < graph.end(); ++id) {
    if (parents[id] == id) roots.push_back(id);
  }
  return roots;
}

/// How a point moves with a small rotation about a centre, and a translation.
Eigen::Matrix<double, 3, 6> by_rigid_motion(const Vector3& from_centre) {
  return error_transport(from_centre).bottomRows<3>();
}

Vector3 error_at(const DeformationGraph& graph, const Station& station,
                 const Eigen::VectorXd& errors) {
  const SubmapId id = graph.resolve(station.submap);
  return by_rigid_motion(station.position - graph[id].centre) * block_of(errors, id);
}

/// The rigid motion, about the first station, that best explains one segment's errors.
Vector6 alignment_of(const DeformationGraph& graph, std::span<const Station> stations,
                     const Eigen::VectorXd& errors) {
  Matrix6 normal = 1e-9 * Matrix6::Identity();  // A straight path leaves the roll about it open.
  Vector6 gradient = Vector6::Zero();
  for (const Station& station : stations) {
    const auto jacobian = by_rigid_motion(station.position - stations.front().position);
    normal += station.weight * jacobian.transpose() * jacobian;
    gradient += station.weight * jacobian.transpose() * error_at(graph, station, errors);
  }
  return normal.ldlt().solve(gradient);
}

/// The weighted squares of one segment's errors that no rigid motion explains.
double unaligned_squares_m2(const DeformationGraph& graph, std::span<const Station> stations,
                            const Eigen::VectorXd& errors) {
  const Vector6 alignment = alignment_of(graph, stations, errors);
  double squares_m2 = 0;
  for (const Station& station : stations) {
    const Vector3 aligned =
        by_rigid_motion(station.position - stations.front().position) * alignment;
    squares_m2 += station.weight * (error_at(graph, station, errors) - aligned).squaredNorm();
  }
  return squares_m2;
}

[[nodiscard]] bool factorise(const DeformationGraph& graph, double drift_scale,
                             GraphEquations& equations) {
  for (const SubmapId root : roots_of(graph))
    equations.add_prior(root, Vector6::Constant(kGaugeSigma));
  for (const auto& [id, factor] : graph.factors()) {
    if (factor.kind == GraphFactor::Kind::kOutage) continue;
    const SubmapId first = factor.first.submap;
    equations.add(factor, weighed_covariance(graph, factor, drift_scale),
                  linearise(factor, graph[first].pose(), graph[factor.second.submap].pose(),
                            graph.up(first)));
  }
  return equations.factorise();
}

std::map<int, std::vector<Station>> by_segment(const DeformationGraph& graph,
                                               std::span<const Station> stations) {
  std::map<int, std::vector<Station>> segments;
  for (const Station& station : stations)
    segments[graph[station.submap].segment].push_back(station);
  return segments;
}

}  // namespace

double expected_drift_m(const DeformationGraph& graph, std::span<const Station> stations,
                        double drift_scale) {
  GraphEquations equations(graph.end());
  return factorise(graph, drift_scale, equations) ? expected_drift_m(graph, stations, equations)
                                                  : HUGE_VAL;
}

std::vector<Matrix6> aligned_covariances(const DeformationGraph& graph,
                                         std::span<const Station> stations, double drift_scale) {
  GraphEquations equations(graph.end());
  if (!factorise(graph, drift_scale, equations)) return {};
  const std::map<int, std::vector<Station>> segments = by_segment(graph, stations);
  std::vector<Matrix6> covariances(graph.end(), Matrix6::Zero());
  equations.draw([&](const Eigen::VectorXd& errors) {
    for (const auto& [segment, own] : segments) {
      const Vector6 alignment = alignment_of(graph, own, errors);
      for (SubmapId id = 0; id < graph.end(); ++id) {
        if (graph[id].segment != segment) continue;
        const Vector6 left = block_of(errors, id) -
                             error_transport(graph[id].centre - own.front().position) * alignment;
        covariances[id] += left * left.transpose() / GraphEquations::kDraws;
      }
    }
  });
  return covariances;
}

double expected_error_m(const Matrix6& covariance, const Vector3& from_centre) {
  const auto jacobian = by_rigid_motion(from_centre);
  return std::sqrt((jacobian * covariance * jacobian.transpose()).trace());
}

double expected_drift_m(const DeformationGraph& graph, std::span<const Station> stations,
                        const GraphEquations& factorised) {
  const std::map<int, std::vector<Station>> segments = by_segment(graph, stations);
  double weight = 0;
  for (const Station& station : stations) weight += station.weight;
  if (!(weight > 0)) return 0;
  double squares_m2 = 0;
  factorised.draw([&](const Eigen::VectorXd& errors) {
    for (const auto& [segment, own] : segments)
      squares_m2 += unaligned_squares_m2(graph, own, errors);
  });
  return std::sqrt(squares_m2 / (GraphEquations::kDraws * weight));
}

}  // namespace lissom::loops
