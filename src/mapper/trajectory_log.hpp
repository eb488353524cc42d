#pragma once

#include <cstdint>
#include <vector>

#include "sensors/body_state.hpp"
#include "tracking/settled_interval.hpp"

namespace lissom {

/// The settled poses of the LiDAR in the map, and the frames in which users receive them.
class TrajectoryLog {
 public:
  void add(const SettledInterval& settled);

  /// `origin_ns` is the stamp of time zero.
  [[nodiscard]] std::vector<BodyState> body_states(std::int64_t origin_ns) const;
  /// The world has its origin at the body's first pose, and z up when there is an IMU.
  [[nodiscard]] Pose world_from_map() const;
  [[nodiscard]] Calibration calibration() const;
  [[nodiscard]] bool used_imu() const { return standing_.used_imu; }
  [[nodiscard]] double latest_s() const {
    return entries_.empty() ? 0 : entries_.back().knot.time_s;
  }

 private:
  struct Entry {
    Knot knot;
    Matrix6 covariance;  ///< Rotation, then position.
  };
  [[nodiscard]] Matrix6 calibration_covariance(const Pose& map_from_lidar) const;

  std::vector<Entry> entries_;
  Drift drift_;
  Standing standing_;  ///< The latest.
};

}  // namespace lissom
