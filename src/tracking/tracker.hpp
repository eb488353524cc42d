#pragma once

#include <optional>
#include <vector>

#include "map/sparse_map.hpp"
#include "tracking/locator.hpp"
#include "tracking/scale.hpp"
#include "tracking/slicer.hpp"
#include "tracking/window.hpp"
#include "tracking/window_solver.hpp"

namespace lissom {

/// What is believed of the IMU when tracking starts.
struct ImuGuess {
  Pose imu_from_lidar;
  double rotation_sigma_rad = 0;
  double position_sigma_m = 0;
  double lag_s = 0;
};

/// An interval that has left the window, with its final trajectory.
struct SettledInterval {
  Interval interval;
  Knot begin;
  Knot end;
  InertialState inertial;
  WeakDirections weak;
  Matrix6 covariance;  ///< Of the end's rotation and position, taking the map as exact.
  bool used_imu = false;
  double range_m = 0;  ///< The typical range of the returns.
};

/// Slides a window along the slices, and fuses what leaves it into the sparse map.
class Tracker {
 public:
  /// The map and the IMU's log outlive the tracker. Without a guess, the IMU is not used.
  /// `resumed` is where an earlier tracker left off in the same map.
  Tracker(SparseMap& map, const ImuLog& imu, std::optional<ImuGuess> guess,
          std::optional<Knot> resumed = {});

  /// The time between knots that suits this tracker.
  static double interval_s(bool has_imu);

  void add(Slice slice);
  /// Settles the whole window.
  void finish();
  /// What has settled since the last call.
  std::vector<SettledInterval> take_settled();

  [[nodiscard]] bool is_lost() const { return is_lost_; }

 private:
  void start(const Slice& slice);
  void step();
  void settle(int intervals);
  [[nodiscard]] int stride() const;
  [[nodiscard]] int excess() const;

  SparseMap& map_;
  const ImuLog& imu_;
  std::optional<ImuGuess> guess_;
  std::optional<Knot> resumed_;
  Scale scale_;
  FirstLook first_look_;
  std::optional<Window> window_;
  std::optional<WindowSolver> solver_;
  Locator locator_;
  int unsolved_ = 0;  ///< The newest intervals, which have only been predicted.
  int unsolved_with_returns_ = 0;
  bool is_started_ = false;
  bool is_lost_ = false;
  std::vector<SettledInterval> settled_;
};

}  // namespace lissom
