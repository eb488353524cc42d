#pragma once

#include "map/map_update.hpp"
#include "tracking/degeneracy.hpp"
#include "tracking/drift.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// What the solver knew when an interval left it. Covariances take the map as exact.
struct WindowDiagnostics {
  bool used_imu = false;
  bool is_slow_scanner = false;  ///< A full scan takes it several slices.
  InertialState inertial;
  Vector3 up = Vector3::Zero();  ///< In the map's axes. Zero without an IMU.
  FrameCovariance frame_covariance = FrameCovariance::Zero();
  Matrix6 covariance = Matrix6::Zero();  ///< Of the LiDAR's pose, as Block::kPose.
  MapUncertainty map_uncertainty;
  Degeneracy degeneracy;
  /// Along a degenerate direction the IMU alone carries the position, and its error has grown.
  bool is_dead_reckoning = false;
  double range_m = 0;             ///< The typical range of the returns.
  PoseVariance view_misfit = {};  ///< See find_view_misfit().
  /// While the wheels tell the way: its relative error.
  std::optional<double> wheel_error_share = {};
};

/// The view did not allow the motion that the IMU had led the window to, and overruled it.
struct Contradiction {
  double from_s = 0;  ///< When the error may have begun.
  double to_s = 0;
  Vector3 velocity_error_m_s = Vector3::Zero();

  /// What the error is likely to have left in the poses before the window.
  [[nodiscard]] Vector3 slip_m() const { return velocity_error_m_s * (to_s - from_s) / 3; }
};

/// An interval that no solver will move again: what tracking hands to mapping.
struct MarginalisedInterval {
  Interval interval;
  Knot begin;
  Knot end;
  WindowDiagnostics diagnostics;
  bool begins_segment = false;    ///< It is the first, or the first since tracking was lost.
  bool is_dead_reckoned = false;  ///< Its segment's start. See InitialState.
  std::optional<Contradiction> contradiction = {};  ///< Found since the interval before left.
  /// In a ride, whose intervals have no returns: the covariance of the position since it began.
  std::optional<Matrix3> ride_covariance_m2 = {};
  /// At a ride's start: the squared errors of the poses that left before it showed, times their
  /// time.
  double missed_m2_s = 0;
  double worst_fit = 1;  ///< See PoseInitialiser::take_worst_fit().

  /// A slower rig sees every surface with the same beams again, which teaches a calibration
  /// nothing.
  [[nodiscard]] bool is_moving() const {
    constexpr double kLeastRateRadS = 0.03;
    const Vector6 step = subtract_poses(end.map_from_lidar, begin.map_from_lidar);
    return step.head<3>().norm() + step.tail<3>().norm() / diagnostics.range_m >
           kLeastRateRadS * (end.time_s - begin.time_s);
  }
  /// How likely it is that tracking has jumped to a wrong fit about here.
  [[nodiscard]] double chance_of_jump() const {
    /// A doorway or a quick turn costs a right fit up to half.
    constexpr double kPoorestRightFit = 0.5;
    return std::pow(std::max(0.0, 1 - worst_fit / kPoorestRightFit), 2);
  }
};

/// The interval as one of the rig's LiDARs would have had it alone: its own returns, in its own
/// frame, and its own poses. It has no centroids. The slice must have mounts.
MarginalisedInterval as_seen_by(std::size_t lidar, const MarginalisedInterval& marginalised);

/// Deskews the interval's centroids into `observations`, and fuses them. The result refers to
/// both, and has no noise yet.
MapUpdate fuse_into(SparseMap& map, const MarginalisedInterval& marginalised,
                    std::vector<Observation>& observations);

}  // namespace lissom
