#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "estimation/constant_velocity_motion.hpp"
#include "estimation/lidar_intrinsics.hpp"
#include "recording/recording.hpp"
#include "sensors/laser_finder.hpp"
#include "sensors/lidar_calibration.hpp"
#include "tracking/sweep_merger.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// The states at the two ends of a slice.
struct SolvedMotion {
  Knot begin;
  Knot end;
  InertialState inertial;
  bool is_continuous = true;  ///< False if no motion joins it to the slice before.
};

/// What a replay needs of a solution, from whichever solver.
struct SolvedTrajectory {
  // These decide how the recording is sliced.
  bool used_imu = false;
  bool stamps_at_sweep_end = false;
  double time_offset_s = 0;
  std::int64_t end_ns = 0;  ///< Of its last pose. Reading stops soon after.
  bool sweeps_are_instants = false;
  /// The returns of these spans are of surroundings that moved, and are left out.
  std::vector<std::pair<std::int64_t, std::int64_t>> rides_ns;

  ImuAxes imu_axes;
  LidarIntrinsics intrinsics;
  /// Given a slice, and the stamp from which its seconds count. Nothing where there are no poses.
  std::function<std::optional<SolvedMotion>(const Slice&, std::int64_t origin_ns)> motion_over;
  std::vector<LidarCalibration> lidars = {};  ///< One that it lacks is left out.
};

/// A slice with its trajectory, which deskews each of its returns. It has no centroids.
struct ReplayedInterval {
  Interval interval;
  SolvedMotion solved;
};

/// Reads a recording again, and gives its returns the poses of a solution. Fused surfels cannot be
/// taken apart, so whatever needs the returns once more gets them here. Two replays of one
/// recording slice it alike if their solutions' first six fields and their `lidars` agree.
class Replay {
 public:
  /// All but the first may be empty. Images are read only if they are wanted, and come early.
  struct Outputs {
    std::function<void(ReplayedInterval)> interval;
    std::function<void(Image)> image = {};
    std::function<void(double time_s, const ImuReading&)> imu = {};
    std::function<void(double time_s)> sweep = {};  ///< When each began.
    std::function<void(double time_s, const Pose& odom_from_base)> wheels = {};
  };

  /// The recording outlives this.
  Replay(Recording& recording, const Settings& settings, SolvedTrajectory solution,
         Outputs outputs);

  /// Reads one measurement, and passes on what that completes. False once all has been passed on.
  bool step();

  /// The stamp from which seconds count: that of the first measurement.
  [[nodiscard]] std::int64_t origin_ns() const { return origin_ns_.value_or(0); }
  [[nodiscard]] std::int64_t first_sweep_ns() const { return first_sweep_ns_.value_or(0); }
  /// Why the recording could not be read to its end.
  [[nodiscard]] const std::optional<std::string>& read_failure() const { return read_failure_; }
  [[nodiscard]] bool has_outrun_solution() const { return has_outrun_solution_; }
  /// How long the slices with returns last that were read and have no poses.
  [[nodiscard]] double left_out_s() const { return left_out_s_; }

 private:
  std::optional<Measurement> read();
  void add(Measurement measurement);
  void add(TimedSweep sweep);
  void slice(TimedSweep sweep);
  void pass_on(Slice slice);

  Recording& recording_;
  Settings::Lidar lidar_;
  SolvedTrajectory solution_;
  Outputs outputs_;
  /// One of the recording's LiDARs.
  struct Scanner {
    LaserFinder lasers = {};
    const LidarCalibration* known = nullptr;
    LidarIntrinsics intrinsics = {};
  };
  std::vector<Scanner> scanners_;
  SweepMerger merger_;
  ImuLog imu_;
  std::unique_ptr<MotionModel> motion_;
  ConstantVelocityMotion before_imu_;
  Slicer slicer_;
  std::optional<std::int64_t> origin_ns_;
  std::optional<std::int64_t> first_sweep_ns_;
  std::optional<std::string> read_failure_;
  bool has_passed_last_slice_ = false;
  bool has_outrun_solution_ = false;
  double left_out_s_ = 0;
};

}  // namespace lissom
