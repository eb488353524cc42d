#pragma once

#include <span>

#include "tracking/degeneracy.hpp"
#include "tracking/linear_solver.hpp"
#include "tracking/matcher.hpp"
#include "tracking/motion_terms.hpp"
#include "tracking/prior.hpp"
#include "tracking/surface_terms.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// Robust Gauss-Newton on a window, and the memory of what has left it.
class WindowSolver {
 public:
  explicit WindowSolver(Prior prior);

  /// Matches and corrects until the window stops moving. False when the equations break down.
  bool solve(Window& window, const SparseMap& map, LevelRange levels);
  /// Folds the terms of the oldest intervals into the prior. Call it after solve(), and then pop
  /// them. At least one interval must stay.
  void marginalise(const Window& window, int intervals);

  /// Of a knot's correction, as of the last solve(), taking the map as exact.
  [[nodiscard]] Eigen::MatrixXd knot_covariance(int knot) const;
  [[nodiscard]] Eigen::MatrixXd inertial_covariance() const;
  [[nodiscard]] const WeakDirections& weak_directions() const { return weak_; }
  [[nodiscard]] std::span<const Match> matches() const { return matches_; }

 private:
  void linearise(const Window& window, int intervals, int knots);

  Prior prior_;
  ImuNoise noise_;
  Matcher matcher_;
  std::span<const Match> matches_;
  WeakDirections weak_;
  SurfaceTerms surface_terms_;
  NormalEquations equations_;
  LinearSolver linear_solver_;
};

}  // namespace lissom
