#pragma once

#include "adjustment/band_matrix.hpp"
#include "adjustment/batch_problem.hpp"

namespace lissom::adjustment {

/// The normal equations H δ = −g that hold while the planes stay put. A knot is then coupled only
/// to its neighbours and to the shared blocks, so H is a band with a border.
struct ChainEquations {
  StateLayout layout;
  BandMatrix band;
  Eigen::MatrixXd border;  ///< The shared blocks' rows of H, whole.
  Eigen::VectorXd gradient;

  explicit ChainEquations(const BatchProblem& problem);

  /// On or below the diagonal.
  void add_to_hessian(int row, int column, double value);
  /// Linearises and adds every factor but the planes'.
  void add_factors(const BatchProblem& problem);
  /// Adds the belief that each state, now `excess` too large, has this standard deviation.
  void add_priors(const StateVector& excess, const StateVector& sigmas);

  [[nodiscard]] Eigen::VectorXd times(const Eigen::VectorXd& x) const;
};

/// Calls `work(interval, slot)` for each interval that is no gap, side by side, and then `add` with
/// the same two in order. So no sum depends on the number of threads.
constexpr int kSlots = 128;
void for_each_interval(const BatchProblem& problem, const std::function<void(int, int)>& work,
                       const std::function<void(int, int)>& add);

}  // namespace lissom::adjustment
