#include "adjustment/chain_equations.hpp"

#include <tbb/parallel_for.h>

#include "estimation/motion_factors.hpp"

namespace lissom::adjustment {

ChainEquations::ChainEquations(const BatchProblem& problem)
    : layout(problem.layout()),
      band(layout.shared_begin(), problem.motion->knots_per_factor() * layout.knot_size()),
      border(Eigen::MatrixXd::Zero(layout.shared_size(), layout.size())),
      gradient(Eigen::VectorXd::Zero(layout.size())) {}

void ChainEquations::add_to_hessian(int row, int column, double value) {
  const int shared = layout.shared_begin();
  if (row < shared) {
    band(row, column) += value;
    return;
  }
  border(row - shared, column) += value;
  if (column >= shared && column != row) border(column - shared, row) += value;
}

void ChainEquations::add_factors(const BatchProblem& problem) {
  // The window has one bias, which takes process noise. Here it is a factor between two knots.
  BiasWalkFactor bias_walk;
  bias_walk.specification = problem.motion->imu_specification();
  std::vector<std::vector<LinearisedFactor>> slots(kSlots);
  const auto linearise = [&](int interval, int slot) {
    slots[slot].clear();
    problem.visit_states(interval, [&](const FactorStates& states) {
      const auto one = [&](const Factor& factor) {
        factor.linearise(states, slots[slot].emplace_back());
      };
      visit_factors(*problem.motion, problem.factors, states, one);
      one(bias_walk);
    });
  };
  for_each_interval(problem, linearise, [&](int interval, int slot) {
    for (const LinearisedFactor& factor : slots[slot]) factor.add_to(*this, interval);
  });
}

void ChainEquations::add_priors(const StateVector& excess, const StateVector& sigmas) {
  for (int state = 0; state < layout.size(); ++state) {
    const double information = 1 / (sigmas.values[state] * sigmas.values[state]);
    add_to_hessian(state, state, information);
    gradient[state] += information * excess.values[state];
  }
}

Eigen::VectorXd ChainEquations::times(const Eigen::VectorXd& x) const {
  Eigen::VectorXd product = border.transpose() * x.tail(layout.shared_size());
  product.tail(layout.shared_size()).noalias() = border * x;
  band.add_product(x, product);
  return product;
}

void for_each_interval(const BatchProblem& problem, const std::function<void(int, int)>& work,
                       const std::function<void(int, int)>& add) {
  for (int first = 0; first < problem.size(); first += kSlots) {
    const int end = std::min(first + kSlots, problem.size());
    tbb::parallel_for(first, end, [&](int i) {
      if (!problem.intervals[i].is_gap) work(i, i - first);
    });
    for (int i = first; i < end; ++i) {
      if (!problem.intervals[i].is_gap) add(i, i - first);
    }
  }
}

}  // namespace lissom::adjustment
