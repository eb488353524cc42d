#include "tracking/slicer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom {
namespace {

/// Slices end with sweeps where they can, so they may be shorter or longer than asked.
constexpr double kShortestInSpacings = 0.8;
constexpr double kLongestInSpacings = 1.5;
/// Bounds the work that a jump in the stamps can cause.
constexpr double kMaxParts = 50;
/// Knots closer than this would make the motion factors singular.
constexpr double kMinSliceS = 1e-3;
/// Stamps jitter. A return that is earlier than its slice by more cannot be placed.
constexpr float kMaxOverlapS = 0.01F;
/// No scanner takes so long for a sweep.
constexpr float kLongestSweepS = 60;
/// A slice is ready once the IMU has passed it by more than any usual time offset,
constexpr double kImuLeadS = 0.15;
/// or once the LiDAR has passed it by this much: the IMU has then fallen silent.
constexpr double kImuPatienceS = 1;

int parts_of(double duration_s, double spacing_s) {
  return static_cast<int>(std::clamp(std::round(duration_s / spacing_s), 1.0, kMaxParts));
}

}  // namespace

float latest_offset_s(const std::vector<LidarReturn>& returns) {
  float latest_s = 0;
  std::size_t i = 0;
  // In fours, so that each comparison need not wait for the one before.
  for (; i + 4 <= returns.size(); i += 4) {
    latest_s =
        std::max(latest_s, std::max(std::max(returns[i].offset_s, returns[i + 1].offset_s),
                                    std::max(returns[i + 2].offset_s, returns[i + 3].offset_s)));
  }
  for (; i < returns.size(); ++i) latest_s = std::max(latest_s, returns[i].offset_s);
  return latest_s;
}

std::size_t drop_unusable_returns(std::vector<LidarReturn>& returns, double min_range_m,
                                  double max_range_m) {
  const auto min_m = static_cast<float>(min_range_m);
  const auto max_m = static_cast<float>(max_range_m);
  return std::erase_if(returns, [&](const LidarReturn& echo) {
    const float range_m2 = echo.position.squaredNorm();
    const bool is_usable = range_m2 > min_m * min_m && range_m2 <= max_m * max_m &&
                           echo.offset_s >= 0 && echo.offset_s < kLongestSweepS;
    return !is_usable;  // Also when any of them is NaN.
  });
}

void Slicer::add(TimedSweep sweep) {
  const double stamp_s = sweep.stamp_s;
  std::vector<LidarReturn> returns = std::move(sweep.returns);
  latest_s_ = stamp_s;
  mounts_ = std::move(sweep.mounts);
  if (returns.empty()) return;
  spacing_s_ = motion_.knot_spacing_s(stamp_s);
  const float span_s = latest_offset_s(returns);
  const bool is_instant = span_s == 0;
  // A sweep of one instant ends its slice, which then starts one spacing before it.
  const double begin_s = is_instant ? stamp_s - spacing_s_ : stamp_s;
  if (!open_) open_ = Slice{begin_s, begin_s, is_instant, {}};
  if (begin_s - open_->end_s > kShortestInSpacings * spacing_s_) {
    flush();
    if (!is_instant) skip_to(begin_s);
  }
  open_->is_instant = is_instant;

  if (span_s <= kLongestInSpacings * spacing_s_) {
    gather(stamp_s, stamp_s + span_s, std::move(returns));
    return;
  }
  const int count = parts_of(span_s, spacing_s_);
  std::vector<std::vector<LidarReturn>> parts(count);
  for (auto& part : parts) part.reserve(returns.size() / count * 5 / 4);
  const float parts_per_s = static_cast<float>(count) / span_s;
  for (const LidarReturn& echo : returns) {
    parts[std::clamp(static_cast<int>(echo.offset_s * parts_per_s), 0, count - 1)].push_back(echo);
  }
  for (int i = 0; i < count; ++i) {
    gather(stamp_s, stamp_s + span_s * (i + 1.0) / count, std::move(parts[i]));
    flush();
  }
}

void Slicer::gather(double stamp_s, double end_s, std::vector<LidarReturn> returns) {
  const auto delay_s = static_cast<float>(stamp_s - open_->begin_s);
  for (LidarReturn& echo : returns) echo.offset_s += delay_s;
  if (delay_s < -kMaxOverlapS) {  // No offset was negative before.
    overlapping_returns_ += std::erase_if(
        returns, [](const LidarReturn& echo) { return echo.offset_s < -kMaxOverlapS; });
  }
  if (open_->returns.empty()) {
    open_->returns = std::move(returns);
  } else {
    open_->returns.insert(open_->returns.end(), returns.begin(), returns.end());
  }
  open_->end_s = std::max(open_->end_s, end_s);
  if (open_->end_s - open_->begin_s >= kShortestInSpacings * spacing_s_) flush();
}

void Slicer::finish() {
  flush();
  is_finished_ = true;
}

std::optional<Slice> Slicer::take(double time_offset_s, bool is_real_time) {
  if (ready_.empty()) return {};
  const double end_s = ready_.front().end_s;
  const double lead_s = kImuLeadS + std::max(0.0, time_offset_s - kMaxUsualTimeOffsetS);
  const bool is_imu_silent = latest_s_ >= end_s + kImuPatienceS ||
                             (is_real_time && !motion_.has_reached(latest_s_ - kImuPatienceS));
  if (!is_finished_ && !is_imu_silent && !motion_.has_reached(end_s + lead_s)) return {};
  Slice slice = std::move(ready_.front());
  ready_.pop_front();
  return slice;
}

void Slicer::flush() {
  if (open_ && open_->end_s - open_->begin_s >= kMinSliceS) close(open_->end_s);
}

void Slicer::close(double end_s) {
  open_->end_s = end_s;
  open_->mounts = mounts_;
  ready_.push_back(std::exchange(*open_, Slice{end_s, end_s, open_->is_instant, {}}));
}

void Slicer::skip_to(double time_s) {
  const double begin_s = open_->begin_s;
  const int count = motion_.is_inertial() ? parts_of(time_s - begin_s, spacing_s_) : 1;
  for (int i = 1; i <= count; ++i) {
    close(begin_s + (time_s - begin_s) * i / count);
  }
}

}  // namespace lissom
