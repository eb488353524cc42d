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

/// The weighted squares of one segment's errors that no rigid motion explains.
double unaligned_squares_m2(const DeformationGraph& graph, std::span<const Station> stations,
                            const Eigen::VectorXd& errors) {
  const auto error_at = [&](const Station& station) -> Vector3 {
    const SubmapId id = graph.resolve(station.submap);
    return by_rigid_motion(station.position - graph[id].centre) * block_of(errors, id);
  };
  const Vector3& origin = stations.front().position;
  Matrix6 normal = 1e-9 * Matrix6::Identity();  // A straight path leaves the roll about it open.
  Vector6 gradient = Vector6::Zero();
  for (const Station& station : stations) {
    const auto jacobian = by_rigid_motion(station.position - origin);
    normal += station.weight * jacobian.transpose() * jacobian;
    gradient += station.weight * jacobian.transpose() * error_at(station);
  }
  const Vector6 alignment = normal.ldlt().solve(gradient);
  double squares_m2 = 0;
  for (const Station& station : stations) {
    squares_m2 +=
        station.weight *
        (error_at(station) - by_rigid_motion(station.position - origin) * alignment).squaredNorm();
  }
  return squares_m2;
}

}  // namespace

double expected_drift_m(const DeformationGraph& graph, std::span<const Station> stations,
                        double drift_scale) {
  GraphEquations equations(graph.end());
  for (const SubmapId root : roots_of(graph))
    equations.add_prior(root, Vector6::Constant(kGaugeSigma));
  for (const auto& [id, factor] : graph.factors()) {
    if (factor.kind == GraphFactor::Kind::kOutage) continue;
    const SubmapId first = factor.first.submap;
    equations.add(factor, weighed_covariance(graph, factor, drift_scale),
                  linearise(factor, graph[first].pose(), graph[factor.second.submap].pose(),
                            graph.up(first)));
  }
  return equations.factorise() ? expected_drift_m(graph, stations, equations) : HUGE_VAL;
}

double expected_drift_m(const DeformationGraph& graph, std::span<const Station> stations,
                        const GraphEquations& factorised) {
  std::map<int, std::vector<Station>> segments;
  double weight = 0;
  for (const Station& station : stations) {
    segments[graph[station.submap].segment].push_back(station);
    weight += station.weight;
  }
  if (!(weight > 0)) return 0;
  double squares_m2 = 0;
  factorised.draw([&](const Eigen::VectorXd& errors) {
    for (const auto& [segment, own] : segments)
      squares_m2 += unaligned_squares_m2(graph, own, errors);
  });
  return std::sqrt(squares_m2 / (GraphEquations::kDraws * weight));
}

}  // namespace lissom::loops
