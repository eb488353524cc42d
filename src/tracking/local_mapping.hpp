#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "tracking/mounting_check.hpp"
#include "tracking/slicer.hpp"
#include "tracking/tracker.hpp"

namespace lissom {

/// From sweeps and IMU readings to settled intervals. It holds sweeps back until the IMU has caught
/// up and the mounting is known, and starts the tracker anew if the mounting turns out otherwise.
class LocalMapping {
 public:
  /// The map outlives this.
  LocalMapping(SparseMap& map, const Rig& rig);

  void add(TimedSweep sweep);
  void add(double time_s, const ImuReading& reading);
  void finish();
  /// What has settled since the last call.
  std::vector<SettledInterval> take_settled();

  [[nodiscard]] Loss loss() const { return tracker_ ? tracker_->loss() : Loss::kNone; }
  [[nodiscard]] bool is_lost() const { return loss() != Loss::kNone; }
  [[nodiscard]] std::size_t lines_before_imu() const { return lines_before_imu_; }
  [[nodiscard]] std::size_t overlapping_returns() const {
    return slicer_ ? slicer_->overlapping : 0;
  }
  /// Nothing without an IMU.
  [[nodiscard]] const std::optional<MountingCheck>& mounting() const { return mounting_; }

 private:
  void release(double until_s);
  void start_tracker();
  void track(bool waits_for_imu);
  void finish_tracker();

  SparseMap& map_;
  ImuLog imu_;
  std::optional<MountingCheck> mounting_;
  std::deque<TimedSweep> held_;
  double latest_s_ = 0;
  std::size_t lines_before_imu_ = 0;
  bool tracks_with_imu_ = false;
  std::optional<Slicer> slicer_;
  std::optional<Tracker> tracker_;
  std::optional<Knot> last_settled_;
  std::vector<SettledInterval> settled_;
};

}  // namespace lissom
