#include "loops/graph_solver.hpp"

#include <ceres/cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <deque>
#include <memory>
#include <utility>

#include "loops/drift_gate.hpp"

namespace lissom::loops {
namespace {

/// So many neighbouring nodes share one error of their gravity direction, and count as one.
constexpr double kNodesPerGravityError = 16;
/// A closure converges in three or four.
constexpr int kMaxIterations = 25;

using Kind = GraphFactor::Kind;

/// A node's unknowns are a rotation vector about its centre and a translation, from where it
/// starts.
Pose stepped(const Pose& start, const double* step) {
  return {exp_rotation(Vector3(step)) * start.rotation, start.translation + Vector3(step + 3)};
}

/// A factor's whitened residual, for Ceres.
class FactorCost final : public ceres::CostFunction {
 public:
  /// The factor outlives this.
  FactorCost(const GraphFactor& factor, Matrix6 covariance, std::array<Pose, 2> starts, Vector3 up)
      : factor_(factor), starts_(std::move(starts)), up_(std::move(up)) {
    const bool is_gravity = factor.kind == Kind::kGravity;
    for (int i = factor.rows(); i < 6; ++i) covariance(i, i) = 1;
    whitening_ = Matrix6(covariance.llt().matrixL()).inverse();
    set_num_residuals(factor.rows());
    mutable_parameter_block_sizes()->assign(is_gravity ? 1 : 2, 6);
  }

  bool Evaluate(const double* const* steps, double* residuals, double** jacobians) const override {
    const std::size_t blocks = parameter_block_sizes().size();
    const FactorResidual term = linearise(factor_, stepped(starts_[0], steps[0]),
                                          stepped(starts_[1], steps[blocks - 1]), up_);
    const Vector6 whitened = whitening_ * term.residual;
    std::copy_n(whitened.data(), num_residuals(), residuals);
    for (std::size_t i = 0; jacobians != nullptr && i < blocks; ++i) {
      if (jacobians[i] == nullptr) continue;
      Eigen::Matrix<double, 6, 6, Eigen::RowMajor> jacobian =
          whitening_ * (i == 0 ? term.first_jacobian : term.second_jacobian);
      jacobian.leftCols<3>() *= inverse_right_jacobian(-Vector3(steps[i])).inverse();
      std::copy_n(jacobian.data(), 6 * num_residuals(), jacobians[i]);
    }
    return true;
  }

 private:
  const GraphFactor& factor_;
  std::array<Pose, 2> starts_;
  Vector3 up_;
  Matrix6 whitening_;
};

/// The free nodes are those that a breadth-first search from the given ones reaches without passing
/// a fixed one. Each starts with the motion of the node that it was reached from.
std::vector<bool> choose_free_nodes(const DeformationGraph& graph, const GraphProblem& problem,
                                    std::vector<NodeMotion>& motions) {
  std::vector<bool> is_reached(graph.end());
  for (const SubmapId id : problem.fixed) is_reached[id] = true;
  std::deque<SubmapId> queue;
  const auto reach = [&](SubmapId id, const NodeMotion& motion) {
    is_reached[id] = true;
    motions[id] = motion;
    queue.push_back(id);
  };
  for (const SubmapId id : problem.corrected)
    reach(id, {NodeMotion::Kind::kRigid, problem.correction});
  for (const auto& [id, motion] : problem.prescribed)
    reach(id, {NodeMotion::Kind::kBlended, motion});
  std::vector<bool> is_free(graph.end());
  for (std::size_t count = 0; !queue.empty(); queue.pop_front()) {
    const Node& node = graph[queue.front()];
    for (const Edge& edge : node.edges) {
      if (is_reached[edge.other] || graph[edge.other].segment != node.segment ||
          count == problem.max_nodes) {
        continue;
      }
      reach(edge.other, {NodeMotion::Kind::kBlended, motions[queue.front()].motion});
      is_free[edge.other] = true;
      ++count;
    }
  }
  return is_free;
}

void minimise(ceres::Problem& problem) {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  // Unlike a BLAS, it gives the same digits everywhere, and starts no threads.
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  // Damping would hold back the soft modes of a long chain, which are those of drift.
  options.initial_trust_region_radius = options.max_trust_region_radius;
  options.max_num_iterations = kMaxIterations;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
}

}  // namespace

Matrix6 weighed_covariance(const DeformationGraph& graph, const GraphFactor& factor,
                           double drift_scale) {
  Matrix6 covariance = factor.covariance_at(drift_scale);
  if (factor.kind == Kind::kGravity) covariance *= kNodesPerGravityError;
  if (factor.kind == Kind::kNeighbours) {
    // Each neighbour that the two have in common measures the same stretch of tracking again.
    // Otherwise the map would kink wherever its submaps happen to be few.
    const auto is_common = [&](const Edge& edge) {
      return graph.edge(factor.second.submap, edge.other) != nullptr;
    };
    covariance *=
        1 + static_cast<double>(std::ranges::count_if(graph[factor.first.submap].edges, is_common));
  }
  return covariance;
}

Solution solve_graph(const DeformationGraph& graph, const GraphProblem& problem) {
  Solution solution{std::vector<NodeMotion>(graph.end())};
  const std::vector<bool> is_free = choose_free_nodes(graph, problem, solution.motions);
  const auto start_of = [&](SubmapId id) { return solution.motions[id].motion * graph[id].pose(); };

  // Ceres orders unknowns by their addresses, so they lie in one block.
  std::vector<Vector6> steps(graph.end(), Vector6::Zero());
  ceres::LossFunctionWrapper loop_loss(nullptr, ceres::DO_NOT_TAKE_OWNERSHIP);
  ceres::Problem::Options ownership;
  ownership.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem least_squares(ownership);
  std::vector<ceres::ResidualBlockId> loops;
  for (const auto& [id, factor] : graph.factors()) {
    const SubmapId first = factor.first.submap;
    const SubmapId second = factor.second.submap;
    if ((!is_free[first] && !is_free[second]) || factor.kind == Kind::kOutage ||
        (factor.kind == Kind::kGravity && problem.up.isZero())) {
      continue;
    }
    const std::array blocks{steps[first].data(), steps[second].data()};
    const ceres::ResidualBlockId block = least_squares.AddResidualBlock(
        new FactorCost(factor, weighed_covariance(graph, factor, graph.drift_scale.value()),
                       {start_of(first), start_of(second)}, problem.up),
        factor.kind == Kind::kLoop ? &loop_loss : nullptr, blocks.data(), first == second ? 1 : 2);
    if (factor.kind == Kind::kLoop) loops.push_back(block);
    for (const SubmapId end : {first, second}) {
      if (!is_free[end]) least_squares.SetParameterBlockConstant(steps[end].data());
    }
  }
  // At the start, a true closure is as far off as a false one. So the robust loss comes second, if
  // one is still outside the gate.
  if (least_squares.NumResidualBlocks() > 0) minimise(least_squares);
  const auto is_outlier = [&](ceres::ResidualBlockId block) {
    double cost = 0;
    least_squares.EvaluateResidualBlock(block, false, &cost, nullptr, nullptr);
    return 2 * cost > kGate;
  };
  ceres::CauchyLoss cauchy(std::sqrt(kGate));
  if (std::ranges::any_of(loops, is_outlier)) {
    loop_loss.Reset(&cauchy, ceres::DO_NOT_TAKE_OWNERSHIP);
    minimise(least_squares);
  }

  for (SubmapId id = 0; id < graph.end(); ++id) {
    NodeMotion& node = solution.motions[id];
    if (is_free[id])
      node.motion = stepped(start_of(id), steps[id].data()) * graph[id].pose().inverse();
    solution.nodes += node.kind == NodeMotion::Kind::kStill ? 0 : 1;
  }
  return solution;
}

}  // namespace lissom::loops
