#pragma once

#include <cstdint>
#include <vector>

#include "common/stored_log.hpp"
#include "loops/trajectory_anchors.hpp"
#include "sensors/body_state.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// The marginalised poses of the LiDAR, which are only a log: no solver moves them again. It gives
/// them in the frames in which users receive them.
class TrajectoryLog {
 public:
  explicit TrajectoryLog(std::shared_ptr<Overflow> overflow) : entries_(std::move(overflow)) {}

  void add(const MarginalisedInterval& marginalised);
  /// Call after the interval in which a loop was closed, so that later poses inherit less error.
  void shrink_drift(std::span<const TimedGain> gains) { drift_.shrink(gains); }

  /// The states as tracked. `origin_ns` is the stamp of time zero.
  [[nodiscard]] std::vector<BodyState> odometry(std::int64_t origin_ns) const;
  /// The states deformed with the map, and with the covariances that its closures leave.
  [[nodiscard]] std::vector<BodyState> trajectory(std::int64_t origin_ns,
                                                  const loops::TrajectoryAnchors& anchors,
                                                  const Pose& world_from_map) const;
  /// The world has its origin at the body's first pose, and z up when there is an IMU.
  [[nodiscard]] Pose world_from_map(const loops::TrajectoryAnchors& anchors,
                                    const Vector3& up) const;
  /// The stamp of each segment's first pose.
  [[nodiscard]] std::vector<std::int64_t> starts_ns(std::int64_t origin_ns) const;
  [[nodiscard]] Calibration calibration() const;
  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] bool used_imu() const { return diagnostics_.used_imu; }
  void transfer(Tape& tape) {
    tape(segments_, entries_, drift_, diagnostics_.used_imu, diagnostics_.inertial,
         diagnostics_.frame_covariance);
  }

 private:
  struct Entry {
    Knot knot;
    Matrix6 covariance = Matrix6::Zero();  ///< Rotation, then position.
    Vector3 degenerate = Vector3::Zero();  ///< The direction that the view left open, if any.
  };
  /// The entries between two failures of tracking.
  struct Segment {
    std::size_t first = 0;
    /// As last known in it: a later segment that went wrong must not spoil this one.
    Vector3 up = Vector3::Zero();
    Pose lidar_from_imu;
  };
  [[nodiscard]] Pose world_from(const Pose& correction, const Vector3& up) const;
  [[nodiscard]] BodyState body_state(std::size_t index, const Knot& knot, const Pose& to_world,
                                     std::int64_t origin_ns, const Matrix6& of_lidar) const;
  void spread_leaps(const loops::TrajectoryAnchors& anchors, const Pose& world_from_map,
                    std::span<BodyState> states) const;
  [[nodiscard]] Matrix6 frame_covariance(const Pose& map_from_lidar) const;

  std::vector<Segment> segments_;
  StoredLog<Entry> entries_;
  DriftCovariance drift_;
  WindowDiagnostics diagnostics_;  ///< The latest.
};

}  // namespace lissom
