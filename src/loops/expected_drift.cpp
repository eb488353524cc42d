#include "loops/expected_drift.hpp"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <map>
#include <numeric>
#include <random>

#include "loops/graph_solver.hpp"

namespace lissom::loops {
namespace {

/// Enough to know an RMS to a tenth.
constexpr int kDraws = 48;
/// Holds one node of each connected part. That fixes the gauge, which the alignment takes out.
constexpr double kGaugeInformation = 100;
/// No two nodes are tied more tightly, which keeps the matrix well conditioned.
constexpr double kLeastFactorVariance = 1e-10;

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

Eigen::SparseMatrix<double> information_of(const DeformationGraph& graph, double drift_scale) {
  const Eigen::Index size = 6 * Eigen::Index{graph.end()};
  std::vector<Eigen::Triplet<double>> cells;
  const auto add = [&](SubmapId row, SubmapId column, const Matrix6& block) {
    for (int i = 0; i < 36 && row >= column; ++i) {
      cells.emplace_back(6 * row + i % 6, 6 * column + i / 6, block(i));
    }
  };
  for (const SubmapId root : roots_of(graph))
    add(root, root, kGaugeInformation * Matrix6::Identity());
  for (const auto& [id, factor] : graph.factors()) {
    if (factor.kind == GraphFactor::Kind::kOutage) continue;
    const SubmapId first = factor.first.submap;
    const SubmapId second = factor.second.submap;
    Matrix6 covariance = weighed_covariance(graph, factor, drift_scale);
    covariance.diagonal().array() += kLeastFactorVariance;
    for (int i = factor.rows(); i < 6; ++i) covariance(i, i) = 1;
    const Matrix6 weight = covariance.inverse();
    const auto [residual, by_first, by_second] =
        linearise(factor, graph[first].pose(), graph[second].pose(), graph.up(first));
    add(first, first, by_first.transpose() * weight * by_first);
    if (first == second) continue;
    add(second, second, by_second.transpose() * weight * by_second);
    add(first, second, by_first.transpose() * weight * by_second);
    add(second, first, by_second.transpose() * weight * by_first);
  }
  Eigen::SparseMatrix<double> information(size, size);
  information.setFromTriplets(cells.begin(), cells.end());
  return information;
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
    return by_rigid_motion(station.position - graph[id].centre) *
           errors.segment<6>(6 * Eigen::Index{id});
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
  std::map<int, std::vector<Station>> segments;
  double weight = 0;
  for (const Station& station : stations) {
    segments[graph[station.submap].segment].push_back(station);
    weight += station.weight;
  }
  if (!(weight > 0)) return 0;
  const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factorised(
      information_of(graph, drift_scale));
  if (factorised.info() != Eigen::Success) return HUGE_VAL;
  std::mt19937 bits;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  double squares_m2 = 0;
  Eigen::VectorXd white(factorised.rows());
  for (int draw = 0; draw < kDraws; ++draw) {
    for (double& value : white) value = bits() % 2 == 0 ? 1 : -1;
    const Eigen::VectorXd errors = factorised.permutationPinv() * factorised.matrixU().solve(white);
    for (const auto& [segment, own] : segments)
      squares_m2 += unaligned_squares_m2(graph, own, errors);
  }
  return std::sqrt(squares_m2 / (kDraws * weight));
}

}  // namespace lissom::loops
