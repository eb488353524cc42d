#include "recording/bags/lidar_stream.hpp"

#include <utility>

namespace lissom {

LidarStream::LidarStream(PlannedLidar planned, std::uint8_t index, const Settings::Lidar& settings)
    : plan_(std::move(planned)),
      index_(index),
      min_range_m_(settings.min_range_m),
      max_range_m_(settings.max_range_m),
      // Placed points have ranges only once they are back in the rig's frame.
      decoder_(plan_.timing, plan_.placement.empty() ? min_range_m_ : 0,
               plan_.placement.empty() ? max_range_m_ : HUGE_VAL) {
  if (!plan_.mount.empty()) moving_frame_.emplace(plan_.mount, MovingFrame::Kind::kMount);
  if (!plan_.placement.empty()) moving_frame_.emplace(plan_.placement, MovingFrame::Kind::kWorld);
}

void LidarStream::add(const StampedTransform& transform) {
  if (moving_frame_) moving_frame_->add(transform);
}

void LidarStream::add(const PointTable& points, std::int64_t stamp_ns, std::int64_t shift_ns,
                      Warnings& warnings) {
  CountedSweep sweep = decoder_.decode(points, stamp_ns, warnings);
  sweep.stamp_ns = bounded_stamp(sweep.stamp_ns + shift_ns);
  jitter_.steady(sweep, warnings);
  if (moving_frame_) {
    moving_frame_->add(std::move(sweep), stamp_ns);
  } else {
    ready_ = std::move(sweep);
  }
}

std::optional<CountedSweep> LidarStream::take(bool ended, Warnings& warnings) {
  std::optional<CountedSweep> sweep =
      moving_frame_ ? moving_frame_->take(ended, warnings) : std::exchange(ready_, {});
  if (!sweep) return {};
  if (!plan_.placement.empty()) {
    std::erase_if(sweep->returns, [&](const LidarReturn& echo) {
      const double range_m = echo.position.norm();
      return range_m <= min_range_m_ || range_m > max_range_m_;
    });
  }
  if (index_ == 0) return sweep;
  sweep->stamp_ns = bounded_stamp(sweep->stamp_ns + plan_.clock_shift_ns);
  sweep->lidar = index_;
  for (LidarReturn& echo : sweep->returns) echo.lidar = index_;
  return sweep;
}

}  // namespace lissom
