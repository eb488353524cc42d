#include "tracking/window_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom {
namespace {

constexpr int kMaxIterations = 8;
/// A smaller step ends the iterations: the next solve, a moment later, carries on from there.
constexpr double kConvergedInVoxels = 0.02;

constexpr double kGyroBiasWalk = 5e-5;
constexpr double kAccelBiasWalk = 1e-3;
constexpr double kTiltWalk = 5e-5;
constexpr double kLagWalk = 2e-5;
constexpr double kGyroNoise = 6e-4;
constexpr double kAccelNoise = 4e-3;
/// How far each part of the inertial state wanders in a second.
InertialState::Correction wander_per_sqrt_s() {
  InertialState::Correction sigmas = InertialState::Correction::Zero();
  sigmas.segment<3>(InertialState::kGyroBias).setConstant(kGyroBiasWalk);
  sigmas.segment<3>(InertialState::kAccelBias).setConstant(kAccelBiasWalk);
  sigmas.segment<2>(InertialState::kTilt).setConstant(kTiltWalk);  // The map bends.
  sigmas[InertialState::kLag] = kLagWalk;
  return sigmas;
}

/// The furthest that the corrections move a point at a typical range.
double largest_move_m(const Eigen::VectorXd& corrections, int knots, double range_m) {
  double largest_m = 0;
  for (int i = 0; i < knots; ++i) {
    const auto knot = corrections.segment<Knot::kSize>(NormalEquations::knot_index(i));
    largest_m = std::max(largest_m, knot.segment<3>(Knot::kPosition).norm() +
                                        knot.segment<3>(Knot::kRotation).norm() * range_m);
  }
  return largest_m;
}

}  // namespace

WindowSolver::WindowSolver(Prior prior)
    : prior_(std::move(prior)), noise_{kGyroNoise, kAccelNoise} {}

bool WindowSolver::solve(Window& window, const SparseMap& map, LevelRange levels) {
  const double voxel_m = SparseMap::voxel_size_m(levels.finest);
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    const std::span<const Observation> observations = window.observations(0, window.size());
    matches_ = matcher_.match(map, levels, observations);
    weak_ = find_weak_directions(matches_, observations);
    linearise(window, window.size(), window.size() + 1);
    if (!linear_solver_.factor(equations_.hessian)) return false;
    const Eigen::VectorXd corrections = -linear_solver_.solve(equations_.gradient);
    if (!corrections.allFinite()) return false;
    window.correct(corrections);
    const double move_m = largest_move_m(corrections, window.size() + 1, 16 * voxel_m);
    if (move_m < kConvergedInVoxels * voxel_m) break;
  }
  return true;
}

void WindowSolver::linearise(const Window& window, int intervals, int knots) {
  equations_.reset(knots);
  prior_.add_to(equations_, window.inertial(), {window.knot(0), window.knot(1)});
  surface_terms_.add_to(equations_, {matches_, window.observations(0, window.size()),
                                     window.moments(), weak_, intervals});
  for (int i = 0; i < intervals; ++i) {
    const Knot& begin = window.knot(i);
    const Knot& end = window.knot(i + 1);
    if (window.has_imu()) {
      imu_term(begin, end, window.inertial(), window.interval(i).measured, noise_)
          .add_to(equations_, i);
    } else {
      steady_velocity_term(begin, end).add_to(equations_, i);
      if (i + 2 < knots) steady_turn_term(begin, end, window.knot(i + 2)).add_to(equations_, i);
    }
  }
}

void WindowSolver::marginalise(const Window& window, int intervals) {
  linearise(window, intervals, intervals + Prior::kKnots);
  prior_ = Prior::marginal(equations_, window.inertial(),
                           {window.knot(intervals), window.knot(intervals + 1)});
  const double elapsed_s = window.knot(intervals).time_s - window.knot(0).time_s;
  prior_.wander(wander_per_sqrt_s() * std::sqrt(elapsed_s));
}

Eigen::MatrixXd WindowSolver::knot_covariance(int knot) const {
  return linear_solver_.inverse_block(NormalEquations::knot_index(knot), Knot::kSize);
}

Eigen::MatrixXd WindowSolver::inertial_covariance() const {
  return linear_solver_.inverse_block(0, InertialState::kSize);
}

}  // namespace lissom
