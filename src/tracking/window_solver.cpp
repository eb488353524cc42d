#include "tracking/window_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom {
namespace {

/// Bounds the time of one solve. An interval is solved again before it leaves the window.
constexpr int kMaxIterations = 8;
/// After a smaller step little is left, and the next solve carries on anyway.
constexpr double kConvergedInRanges = 0.003;
/// Well within a voxel: the matches would hardly change, and a prediction several times as long
/// would still find its planes.
constexpr double kWellPredictedInRanges = 0.01;

/// The random walk of the clocks in a second: their rates change as they warm up.
constexpr double kTimeOffsetWalkS = 2e-5;
constexpr double kClockDriftWalk = 1e-7;

/// Extents are biased: a scan line, or the edge of the view, looks like the end of a thing and
/// moves with the rig. So for this long, as on stairs, the motion model does better alone. Between
/// keyframes it knows nothing.
constexpr double kBridgedS = 4;
constexpr double kKeyframeSpacingS = 0.25;

/// The view counts as cluttered when more of it than this lies on no plane.
constexpr double kClutteredShare = 0.2;

/// What an IMU that was contradicted may have taught the prior wrongly.
constexpr double kMisledGravityRad = 0.1;
constexpr double kMisledAccelBiasMS2 = 0.05;

bool ends_in_keyframe(const Window& window) {
  return window.knot(window.size()).time_s - window.knot(window.size() - 1).time_s >
         kKeyframeSpacingS;
}

bool is_cluttered(std::span<const PlaneMatch> matches, std::size_t observations) {
  std::size_t left = observations;
  for (const PlaneMatch& match : matches) left -= match.members.size();
  return static_cast<double>(left) > kClutteredShare * static_cast<double>(observations);
}

/// The furthest that a step moves the middle of an interval's view, in typical ranges.
double largest_move(const StateVector& step, double range_m) {
  double largest = 0;
  for (int i = 0; i + 1 < step.layout.knots(); ++i) {
    const Vector6 middle = (step.get<Block::kPose>(i) + step.get<Block::kPose>(i + 1)) / 2;
    largest = std::max(largest, middle.tail<3>().norm() / range_m + middle.head<3>().norm());
  }
  return largest;
}

}  // namespace

WindowSolver::WindowSolver(Prior prior, MotionModel& motion, const TimedFactors& factors)
    : prior_(std::move(prior)), motion_(motion), timed_factors_(factors) {}

bool WindowSolver::solve(Window& window, const SparseMap& map,
                         const AdaptiveResolution& resolution) {
  solved_layout_ = window.layout();
  // Without an IMU each sweep is solved, in several small steps.
  const bool keeps_matches = !motion_.is_inertial() && !ends_in_keyframe(window);
  double moved = HUGE_VAL;  // Since the matches were made.
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    // Along a degenerate direction, a few matches decide all.
    if (!keeps_matches || moved >= kWellPredictedInRanges || !degeneracy_.translation.empty() ||
        !degeneracy_.rotation.empty()) {
      associate(window, map, resolution);
      moved = 0;
    }
    linearise(window, window.size(), window.size() + 1);
    if (!linear_solver_.factorise(equations_.hessian)) return false;
    const StateVector step{solved_layout_, -linear_solver_.solve(equations_.gradient)};
    if (!step.values.allFinite()) return false;
    window.retract(step);

    ImuResiduals residuals;
    for (int i = 0; i < window.size(); ++i) residuals += motion_.imu_residuals(window.states_of(i));
    motion_.adapt_noise(residuals);
    const double move = largest_move(step, resolution.range_m());
    if (iteration == 0) was_predicted_well_ = move < kWellPredictedInRanges;
    if (move < kConvergedInRanges) break;
    moved += move;
  }
  return true;
}

void WindowSolver::associate(Window& window, const SparseMap& map,
                             const AdaptiveResolution& resolution) {
  const std::span<const Observation> observations = window.observations(0, window.size());
  matches_ = matcher_.match(map, resolution.matched_levels(), observations);
  window.correct_slant(matches_);
  degeneracy_ = find_degeneracy(degeneracy_, matches_, observations);
  extents_ = {};
  if (needs_extents(window)) {
    extents_ = extent_matcher_.match(matcher_.grids(), observations, degeneracy_,
                                     is_cluttered(matches_, observations.size()));
  }
}

bool WindowSolver::needs_extents(const Window& window) {
  const double now_s = window.knot(window.size()).time_s;
  if ((degeneracy_.translation.empty() && degeneracy_.rotation.empty()) || is_on_wheels(window))
    constrained_s_ = now_s;
  return now_s > constrained_s_ + (ends_in_keyframe(window) ? 0 : kBridgedS);
}

bool WindowSolver::is_on_wheels(const Window& window) const {
  return timed_factors_.wheels &&
         timed_factors_.wheels->carries(window.knot(0).time_s, window.knot(window.size()).time_s);
}

void WindowSolver::linearise(const Window& window, int intervals, int knots) {
  equations_.reset(window.layout().with_knots(knots));
  prior_.add_to(equations_, window.knots(), window.inertial());
  for (const std::span<const PlaneMatch> matches : {matches_, extents_}) {
    if (matches.empty()) continue;
    plane_factors_.add_to(equations_, {matches, window.observations(0, window.size()),
                                       window.times(), degeneracy_, intervals});
  }
  LinearisedFactor linearised;
  for (int i = 0; i < intervals; ++i) {
    const FactorStates states = window.states_of(i);
    visit_factors(motion_, timed_factors_, states, [&](const Factor& factor) {
      factor.linearise(states, linearised);
      linearised.add_to(equations_, i);
    });
  }
}

void WindowSolver::marginalise(const Window& window, int intervals, double range_m) {
  linearise(window, intervals, intervals + Prior::kKnots);
  prior_ = Prior(window.knots().subspan(intervals), window.inertial(), equations_);
  if (!motion_.is_inertial()) return;

  const Knot& first = window.knot(0);
  const Knot& last = window.knot(intervals);
  const double duration_s = last.time_s - first.time_s;
  const double travelled_m =
      (last.map_from_lidar.translation - first.map_from_lidar.translation).norm();
  const ImuSpecification imu = motion_.imu_specification();
  StateVector sigmas{equations_.layout.with_knots(Prior::kKnots)};
  sigmas.fill(Block::kGyroBias, imu.gyro_bias_walk);
  sigmas.fill(Block::kAccelBias, imu.accel_bias_walk);
  sigmas.fill(Block::kTimeOffset, kTimeOffsetWalkS);
  sigmas.fill(Block::kClockDrift, kClockDriftWalk);
  sigmas.values *= std::sqrt(duration_s);
  sigmas.fill(Block::kGravity, gravity_walk_.sigma_rad({duration_s, travelled_m / range_m,
                                                        motion_.up(window.inertial()),
                                                        covariance_of({Block::kGravity}).trace()}));
  prior_.add_process_noise(sigmas);
}

void WindowSolver::loosen(const Window& window, double speed_error_m_s) {
  StateVector sigmas{window.layout().with_knots(Prior::kKnots)};
  for (const int knot : {0, 1}) sigmas.fill(Block::kVelocity, speed_error_m_s, knot);
  const double duration_s = window.knot(1).time_s - window.knot(0).time_s;
  sigmas.set<Block::kPose>(
      stacked(Vector3::Zero(), Vector3::Constant(speed_error_m_s * duration_s)), 1);
  sigmas.fill(Block::kGravity, kMisledGravityRad);
  sigmas.fill(Block::kAccelBias, kMisledAccelBiasMS2);
  prior_.add_process_noise(sigmas);
}

Eigen::MatrixXd WindowSolver::covariance_of(std::initializer_list<Block> blocks, int knot) const {
  return linear_solver_.covariance_of(solved_layout_.indices(blocks, knot));
}

}  // namespace lissom
