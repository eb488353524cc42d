#pragma once

#include <cstdint>
#include <vector>

#include "common/stored_log.hpp"
#include "loops/trajectory_anchors.hpp"
#include "sensors/state_view.hpp"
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

  /// The states as tracked. `origin_ns` is the stamp of time zero. Both views last while the log
  /// and the anchors stay as they are.
  [[nodiscard]] StateView odometry(std::int64_t origin_ns) const;
  /// The states deformed with the map, and with the covariances that its closures leave.
  [[nodiscard]] StateView trajectory(std::int64_t origin_ns,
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
  /// A cheap copy, to which nothing is added.
  [[nodiscard]] TrajectoryLog frozen() const;

  /// The poses go on tapes of their own. See StoredLog.
  [[nodiscard]] std::size_t pages() const { return entries_.pages(); }
  void write_page(std::size_t page, Tape& tape) const { entries_.write_page(page, tape); }
  void read_page(Tape& tape) { entries_.read_page(tape); }
  /// All else.
  void transfer(Tape& tape) {
    tape(segments_, drift_, diagnostics_.used_imu, diagnostics_.inertial,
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
  /// A degenerate stretch of entries, in which closures have torn the trajectory.
  struct TornStretch {
    std::size_t first = 0;
    std::size_t last = 0;
    double first_s = 0;
    double last_s = 0;
    /// The entry after each tear, and the sum of the leaps up to it. It begins with `first`.
    std::vector<std::pair<std::size_t, Vector3>> leapt;

    /// What spreads the leaps over the stretch, for an entry within it.
    [[nodiscard]] Vector3 shift_at(std::size_t index, double time_s) const;
  };
  [[nodiscard]] std::size_t segment_of(std::size_t index) const;
  [[nodiscard]] Pose world_from(const Pose& correction, const Vector3& up) const;
  [[nodiscard]] BodyState body_state(std::size_t index, const Knot& knot, const Pose& to_world,
                                     std::int64_t origin_ns, const Matrix6& of_lidar) const;
  [[nodiscard]] std::vector<TornStretch> find_tears(const loops::TrajectoryAnchors& anchors) const;
  [[nodiscard]] Matrix6 frame_covariance(const Pose& map_from_lidar) const;

  std::vector<Segment> segments_;
  StoredLog<Entry> entries_;
  DriftCovariance drift_;
  WindowDiagnostics diagnostics_;  ///< The latest.
};

}  // namespace lissom
