#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "tracking/slicer.hpp"

namespace lissom {

/// Makes one stream of the sweeps of several LiDARs, in the first one's frame. Each sweep of the
/// first takes in what the others saw meanwhile. While it is silent, another stands in for it.
class SweepMerger {
 public:
  explicit SweepMerger(std::size_t lidars);

  /// For that LiDAR's sweeps to come.
  void set_mount(std::size_t lidar, const Pose& first_from_lidar);
  /// In that LiDAR's frame, and on the first one's clock. Each LiDAR's come in order.
  void add(std::size_t lidar, TimedSweep sweep);
  /// No more will come.
  void finish() { latest_s_ = HUGE_VAL; }
  std::optional<TimedSweep> take();

 private:
  struct Held {
    TimedSweep sweep;
    double end_s = 0;
  };
  struct Stream {
    std::deque<Held> held;
    double until_s = -HUGE_VAL;  ///< The end of its latest sweep.
  };

  /// The stream whose oldest sweep is to be the next. Null if that is not yet known.
  Stream* choose_leader();
  [[nodiscard]] bool may_bring_more(const Stream& stream, const Held& leader) const;
  /// Moves the returns up to the leader's end into it.
  void gather(Stream& stream, Held& leader) const;

  std::vector<Stream> streams_;
  LidarMounts mounts_;
  double latest_s_ = -HUGE_VAL;  ///< Of all stamps.
  double given_s_ = -HUGE_VAL;   ///< The end of the last sweep that was taken.
  bool is_stood_in_ = false;     ///< That sweep was led by another than the first.
  double first_span_s_ = 0;      ///< Of the first LiDAR's latest sweep.
};

}  // namespace lissom
