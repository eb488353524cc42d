#pragma once

#include <optional>

#include "recording/bags/bag_plan.hpp"
#include "recording/bags/moving_frame.hpp"
#include "recording/bags/stamp_jitter.hpp"

namespace lissom {

/// Turns one LiDAR's messages into sweeps, in a frame that is rigid with the rig.
class LidarStream {
 public:
  LidarStream(PlannedLidar planned, std::uint8_t index, const Settings::Lidar& settings);

  [[nodiscard]] const PlannedLidar& plan() const { return plan_; }
  [[nodiscard]] bool needs_transforms() const { return moving_frame_.has_value(); }

  void add(const StampedTransform& transform);
  /// `shift_ns` is to be added to the stamp.
  void add(const PointTable& points, std::int64_t stamp_ns, std::int64_t shift_ns,
           Warnings& warnings);
  /// The next sweep that is ready. `ended` says that no more messages will come.
  std::optional<CountedSweep> take(bool ended, Warnings& warnings);

 private:
  PlannedLidar plan_;
  std::uint8_t index_;
  double min_range_m_;
  double max_range_m_;
  SweepDecoder decoder_;
  StampJitter jitter_;
  std::optional<MovingFrame> moving_frame_;
  std::optional<CountedSweep> ready_;
};

}  // namespace lissom
