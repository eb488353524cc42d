#pragma once

#include <optional>
#include <vector>

#include "tracking/failure_detector.hpp"
#include "tracking/marginalised_interval.hpp"
#include "tracking/pose_initialiser.hpp"
#include "tracking/propagated_state.hpp"
#include "tracking/scan_coverage.hpp"
#include "tracking/window_solver.hpp"

namespace lissom {

/// What is believed of the IMU when tracking starts. Gravity is found from its readings.
struct ImuPrior {
  InertialState mean;
  double rotation_sigma_rad = 0;  ///< Of the extrinsics, like the next.
  double translation_sigma_m = 0;
  double upright_share = 1;  ///< Of that, along gravity.
};

/// Where and how a tracker starts.
struct InitialState {
  Knot knot;  ///< Where an earlier tracker left off.
  /// The map is that tracker's, and holds the pose. Otherwise it is empty, and only the position
  /// and the heading are taken over.
  bool is_resumed = false;
  /// The IMU has carried the knot's height and attitude on from where tracking was lost.
  bool is_dead_reckoned = false;
  bool has_arrived = false;  ///< A ride has brought the rig to the knot, where nothing is mapped.
  ImuPrior imu = {};
  VelocitySearch search = VelocitySearch::kThorough;
  bool is_real_time = false;  ///< Poses are wanted at once, while gravity is still a guess.
  /// The run goes on from a checkpoint, so the knot and the IMU's state are as good as the window
  /// had them. These are the standard deviations of gravity and the extrinsics.
  std::optional<Eigen::Matrix<double, 8, 1>> frame_sigmas = {};
};

/// Slides a window along the slices, and solves it against the sparse map. It decides when to
/// solve, what to marginalise, and when tracking has failed. It never changes the map.
class Tracker {
 public:
  /// The first three outlive the tracker.
  Tracker(const SparseMap& map, MotionModel& motion, const TimedFactors& factors,
          const InitialState& initial);

  /// Both return the intervals that have left the window, which must be fused into the map before
  /// the next call. finish() marginalises all.
  [[nodiscard]] std::vector<MarginalisedInterval> add(Slice slice);
  [[nodiscard]] std::vector<MarginalisedInterval> finish();
  /// Empties the window, for another tracker to go on with. This one is then of no more use.
  [[nodiscard]] std::vector<Slice> take_slices();

  /// Nothing before the first solution, or after a failure. Its covariance takes the map as exact.
  [[nodiscard]] std::optional<PropagatedState> propagate(double time_s) const;
  /// After one, the tracker returns nothing more, and what was in its window is dropped.
  [[nodiscard]] TrackingFailure failure() const { return failure_; }
  void fail(TrackingFailure cause) { failure_ = cause; }

 private:
  void start_window(Slice slice);
  void start_solver(double motion_sigma, bool is_at_rest = false);
  /// False if it must see more first.
  bool initialise_velocity(bool may_wait);
  /// Solves, and marginalises what the window can spare.
  std::vector<MarginalisedInterval> solve(bool is_last);
  void check_fit(int first_new);
  /// Overrules the IMU, and solves again, if the view does not allow the motion.
  void check_view(int first_new);
  void note_degeneracy(const WindowDiagnostics& diagnostics);
  std::vector<MarginalisedInterval> marginalise(int intervals);
  [[nodiscard]] WindowDiagnostics diagnose(int knot) const;

  [[nodiscard]] bool has_failed() const { return failure_ != TrackingFailure::kNone; }
  /// Whether the LiDAR paused during the unsolved intervals.
  [[nodiscard]] bool had_dropout() const;
  /// How many slices with returns the window should hold.
  [[nodiscard]] int length() const;
  /// How many new slices with returns make it worth solving.
  [[nodiscard]] int solve_period() const;
  /// How many of the oldest intervals the window can spare.
  [[nodiscard]] int excess() const;

  const SparseMap& map_;
  MotionModel& motion_;
  const TimedFactors& factors_;
  InitialState initial_;
  AdaptiveResolution resolution_;
  ScanCoverage coverage_;
  std::optional<Window> window_;
  std::optional<WindowSolver> solver_;
  PoseInitialiser initialiser_;
  FailureDetector failure_detector_;
  int unsolved_ = 0;  ///< The newest intervals, which have only been predicted.
  int unsolved_with_returns_ = 0;
  int solved_ = 0;            ///< The size of the window when it was last solved.
  int long_scan_slices_ = 0;  ///< In each of the first two scans, once those have been made longer.
  bool is_started_ = false;
  bool has_marginalised_ = false;
  bool is_dead_reckoning_ = false;
  double view_checked_s_ = -HUGE_VAL;
  std::optional<Contradiction> contradiction_;  ///< Since the last marginalisation.
  std::optional<double> degenerate_from_s_;     ///< Unless the view has since been clear a while.
  double degenerate_until_s_ = 0;
  TrackingFailure failure_ = TrackingFailure::kNone;
};

}  // namespace lissom
