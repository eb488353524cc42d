#pragma once

#include <algorithm>
#include <deque>

#include "replay/replay.hpp"

namespace lissom::exports {

/// The LiDAR's poses over the last seconds of a replay, at the IMU's rate.
class PoseHistory {
 public:
  void add(const ReplayedInterval& replayed) {
    constexpr double kKeptS = 10;
    const Slice& slice = replayed.interval.slice;
    spans_.push_back({slice.begin_s, slice.end_s, replayed.interval.motion.trajectory});
    while (spans_.front().end_s < slice.begin_s - kKeptS) spans_.pop_front();
  }

  /// Nothing where there are no poses.
  [[nodiscard]] std::optional<Pose> at(double time_s) const {
    const auto span = std::ranges::lower_bound(spans_, time_s - kRoundingS, {}, &Span::end_s);
    if (span == spans_.end() || time_s < span->begin_s - kRoundingS) return {};
    return span->trajectory.at(
        std::clamp((time_s - span->begin_s) / (span->end_s - span->begin_s), 0.0, 1.0));
  }
  [[nodiscard]] double end_s() const { return spans_.empty() ? -HUGE_VAL : spans_.back().end_s; }

  static constexpr double kRoundingS = 1e-5;

 private:
  struct Span {
    double begin_s = 0;
    double end_s = 0;
    IntervalTrajectory trajectory;
  };
  std::deque<Span> spans_;
};

}  // namespace lissom::exports
