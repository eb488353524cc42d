#include "estimation/prior.hpp"

#include <gtest/gtest.h>

#include <numeric>
#include <random>

#include "estimation/linear_solver.hpp"

namespace lissom {
namespace {

const StateLayout kLayout(Knot::kBlocks, InertialState::kBlocks, 5);
const std::array<Knot, Prior::kKnots> kKnots{};

struct Solution {
  StateVector step;
  Eigen::MatrixXd covariance;
};

Solution solve(const NormalEquations& equations) {
  LinearSolver solver;
  EXPECT_TRUE(solver.factorise(equations.hessian));
  std::vector<int> all(equations.layout.size());
  std::iota(all.begin(), all.end(), 0);
  return {{equations.layout, -solver.solve(equations.gradient)}, solver.covariance_of(all)};
}

Solution solve(const Prior& prior, const InertialState& inertial = {}) {
  NormalEquations equations;
  equations.reset(kLayout.with_knots(Prior::kKnots));
  prior.add_to(equations, kKnots, inertial);
  return solve(equations);
}

NormalEquations random_equations() {
  NormalEquations equations;
  equations.reset(kLayout);
  std::mt19937 random(5);
  std::normal_distribution<double> normal;
  for (int term = 0; term < 200; ++term) {
    Eigen::VectorXd row = equations.gradient;
    for (double& value : row) value = normal(random);
    equations.hessian += row.lazyProduct(row.transpose());
    equations.gradient += row * normal(random);
  }
  return equations;
}

TEST(Prior, GivesWhatStaysTheSameSolutionAndCovarianceAsTheWhole) {
  const Solution whole = solve(random_equations());
  const Solution kept = solve(Prior(kKnots, {}, random_equations()));
  const int size = kept.step.layout.size();
  EXPECT_TRUE(kept.step.values.isApprox(whole.step.values.tail(size), 1e-9));
  EXPECT_TRUE(kept.covariance.isApprox(whole.covariance.bottomRightCorner(size, size), 1e-9));
}

TEST(Prior, KeepsItsOptimumWhenTheStateMoves) {
  const Prior prior(kKnots, {}, random_equations());
  EXPECT_NEAR(solve(prior, {.time_offset_s = 0.25}).step.get<Block::kTimeOffset>().value(),
              solve(prior).step.get<Block::kTimeOffset>().value() - 0.25, 1e-12);
}

TEST(Prior, ProcessNoiseAddsVarianceAndKeepsTheMean) {
  Prior prior(kKnots, {}, random_equations());
  Solution expected = solve(prior);
  expected.covariance.diagonal().array() += 0.09;
  StateVector sigmas{kLayout.with_knots(Prior::kKnots)};
  sigmas.values.setConstant(0.3);
  prior.add_process_noise(sigmas);
  EXPECT_TRUE(solve(prior).covariance.isApprox(expected.covariance, 1e-9));
  EXPECT_TRUE(solve(prior).step.values.isApprox(expected.step.values, 1e-9));
}

}  // namespace
}  // namespace lissom
