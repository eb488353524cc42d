#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "adjustment/intrinsics_belief.hpp"
#include "adjustment/laser_runs.hpp"
#include "estimation/motion_model.hpp"
#include "tracking/drift.hpp"
#include "tracking/plane_matcher.hpp"

namespace lissom::adjustment {

/// What is kept of the slice between two knots.
struct BatchInterval {
  bool is_gap = false;  ///< It only parts two stretches that no motion joins, and has no slice.
  std::vector<Centroid> centroids;  ///< As the scanner gave them, before the intrinsics.
  /// One for each centroid, if each is of one laser. Otherwise the lasers' own errors are out of
  /// them.
  std::vector<LaserTag> tags;
  LevelRange levels;
  double range_m = 0;  ///< The typical range of the returns.
  // Of the solution, at the interval's end.
  MapUncertainty map_uncertainty;
  Matrix6 covariance = Matrix6::Zero();  ///< Taking the planes as exact.
};

/// A whole recording's trajectory and calibration, and the measurements that decide them. Interval
/// i joins knots i and i + 1.
struct BatchProblem {
  std::vector<Knot> knots;
  /// At each knot, what the gyroscope's and the accelerometer's bias add to those of `inertial`.
  std::vector<Vector6> bias_drifts;
  InertialState inertial;
  LidarIntrinsics intrinsics;
  IntrinsicsBelief belief;  ///< Before this problem, and once it is solved after it.

  std::vector<BatchInterval> intervals;
  std::unique_ptr<ImuLog> imu = std::make_unique<ImuLog>();  ///< Empty when none is used.
  std::unique_ptr<MotionModel> motion;
  TimedFactors factors;
  bool is_slow_scanner = false;
  FrameCovariance frame_covariance = FrameCovariance::Zero();  ///< Of the solution.

  [[nodiscard]] int size() const { return static_cast<int>(intervals.size()); }
  /// The window's blocks, the intrinsics, and at each knot the biases' drift.
  [[nodiscard]] StateLayout layout() const;
  [[nodiscard]] bool begins_stretch(int interval) const {
    return interval == 0 || intervals[interval - 1].is_gap;
  }
  [[nodiscard]] InertialState inertial_at(int knot) const;
  /// The interval that is no gap and ends at exactly this time.
  [[nodiscard]] std::optional<int> interval_ending_at(double time_s) const;

  /// Calls `visit` with the present states round an interval that is no gap.
  void visit_states(int interval, const std::function<void(const FactorStates&)>& visit) const;
  /// An interval's centroids, with the intrinsics applied.
  [[nodiscard]] std::vector<Centroid> corrected_centroids(int interval) const;
  /// The same, deskewed with the present trajectory.
  void observe(int interval, std::vector<Observation>& observations) const;
  void retract(const StateVector& step);

  /// Appends an interval, which follows a gap unless it is continuous.
  BatchInterval& append(const Knot& begin, const Knot& end, bool is_continuous);
  /// Call after the last, and once the IMU's samples and the belief are there.
  void prepare();
};

}  // namespace lissom::adjustment
