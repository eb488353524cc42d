#pragma once

#include <span>

#include "estimation/linear_solver.hpp"
#include "estimation/prior.hpp"
#include "tracking/adaptive_resolution.hpp"
#include "tracking/extent_matcher.hpp"
#include "tracking/gravity_walk.hpp"
#include "tracking/window.hpp"
#include "tracking/window_plane_factors.hpp"

namespace lissom {

/// A fixed-lag smoother: robust Gauss-Newton on a window, with a prior for what has left it.
class WindowSolver {
 public:
  /// The window's motion model and the factors outlive this.
  WindowSolver(Prior prior, MotionModel& motion, const TimedFactors& factors);

  /// Associates and steps until the window stops moving. False when the equations break down.
  bool solve(Window& window, const SparseMap& map, const AdaptiveResolution& resolution);
  /// Folds the factors of the oldest intervals into the prior. Call it after solve(), and then pop
  /// them. At least one interval must stay.
  void marginalise(const Window& window, int intervals, double range_m);
  /// The view has shown that the velocity was this wrong, whatever the prior says.
  void loosen(const Window& window, double speed_error_m_s);

  /// Whether wheel odometry tells the way through the window.
  [[nodiscard]] bool is_on_wheels(const Window& window) const;

  // All these are as of the last solve(). Covariances take the map as exact.

  /// Whether it found the window nearly where it belonged.
  [[nodiscard]] bool was_predicted_well() const { return was_predicted_well_; }
  [[nodiscard]] Eigen::MatrixXd covariance_of(std::initializer_list<Block> blocks,
                                              int knot = kShared) const;
  [[nodiscard]] const Degeneracy& degeneracy() const { return degeneracy_; }
  [[nodiscard]] std::span<const PlaneMatch> matches() const { return matches_; }
  [[nodiscard]] std::span<VoxelPlaneGrid> grids() const { return matcher_.grids(); }

 private:
  void associate(Window& window, const SparseMap& map, const AdaptiveResolution& resolution);
  bool needs_extents(const Window& window);
  /// The factors of the first `intervals`, which reach no further than the first `knots`.
  void linearise(const Window& window, int intervals, int knots);

  Prior prior_;
  GravityWalk gravity_walk_;
  MotionModel& motion_;
  const TimedFactors& timed_factors_;
  bool was_predicted_well_ = false;
  PlaneMatcher matcher_;
  std::span<const PlaneMatch> matches_;
  Degeneracy degeneracy_;
  double constrained_s_ = -HUGE_VAL;  ///< When there last was none.
  ExtentMatcher extent_matcher_;
  std::span<const PlaneMatch> extents_;
  WindowPlaneFactors plane_factors_;
  NormalEquations equations_;
  LinearSolver linear_solver_;
  StateLayout solved_layout_;
};

}  // namespace lissom
