#include "tracking/sweep_merger.hpp"

#include <algorithm>
#include <utility>

namespace lissom {
namespace {

/// A LiDAR that is this far behind another has missed a sweep.
constexpr double kMergePatienceS = 0.25;
/// One that is further behind is not waited for again.
constexpr double kLidarSilenceS = 1;
constexpr double kSameInstantS = 1e-3;

}  // namespace

SweepMerger::SweepMerger(std::size_t lidars)
    : streams_(lidars), mounts_(std::make_shared<std::vector<Pose>>(lidars)) {}

void SweepMerger::set_mount(std::size_t lidar, const Pose& first_from_lidar) {
  auto changed = std::make_shared<std::vector<Pose>>(*mounts_);
  (*changed)[lidar] = first_from_lidar;
  mounts_ = std::move(changed);
}

void SweepMerger::add(std::size_t lidar, TimedSweep sweep) {
  const Eigen::Matrix3f rotation = (*mounts_)[lidar].rotation.matrix().cast<float>();
  const Vector3f translation = (*mounts_)[lidar].translation.cast<float>();
  for (LidarReturn& echo : sweep.returns) {
    if (lidar != 0) echo.position = rotation * echo.position + translation;
    echo.lidar = static_cast<std::uint8_t>(lidar);
  }
  const double span_s = latest_offset_s(sweep.returns);
  if (lidar == 0) first_span_s_ = span_s;
  latest_s_ = std::max(latest_s_, sweep.stamp_s);
  Stream& stream = streams_[lidar];
  stream.until_s = sweep.stamp_s + span_s;
  if (stream.until_s > given_s_) stream.held.push_back({std::move(sweep), stream.until_s});
}

SweepMerger::Stream* SweepMerger::choose_leader() {
  Stream* other = nullptr;
  for (Stream& stream : std::span(streams_).subspan(1)) {
    if (!stream.held.empty() &&
        (other == nullptr || stream.held.front().end_s < other->held.front().end_s))
      other = &stream;
  }
  Stream& first = streams_.front();
  if (other == nullptr) return first.held.empty() ? nullptr : &first;
  const double other_end_s = other->held.front().end_s;
  if (first.held.empty()) {
    const bool is_silent = other_end_s > first.until_s + kLidarSilenceS + first_span_s_;
    return is_silent || latest_s_ > other_end_s + kMergePatienceS + first_span_s_ ? other : nullptr;
  }
  const double first_s = first.held.front().sweep.stamp_s;
  return other_end_s < first_s && first_s > given_s_ + kMergePatienceS ? other : &first;
}

bool SweepMerger::may_bring_more(const Stream& stream, const Held& leader) const {
  return stream.until_s < leader.end_s - kSameInstantS &&
         stream.until_s > leader.sweep.stamp_s - kLidarSilenceS &&
         latest_s_ < leader.end_s + kMergePatienceS;
}

void SweepMerger::gather(Stream& stream, Held& leader) const {
  std::vector<LidarReturn>& merged = leader.sweep.returns;
  const auto last_s = static_cast<float>(leader.end_s - leader.sweep.stamp_s);
  while (!stream.held.empty() && stream.held.front().sweep.stamp_s < leader.end_s + kSameInstantS) {
    TimedSweep& sweep = stream.held.front().sweep;
    const auto delay_s = static_cast<float>(sweep.stamp_s - leader.sweep.stamp_s);
    merged.reserve(merged.size() + sweep.returns.size());
    std::erase_if(sweep.returns, [&](LidarReturn echo) {
      const float offset_s = echo.offset_s + delay_s;
      if (offset_s > last_s + kSameInstantS) return false;
      echo.offset_s = std::clamp(offset_s, 0.0F, last_s);
      if (offset_s > -kSameInstantS) merged.push_back(echo);
      return true;
    });
    if (!sweep.returns.empty()) return;
    stream.held.pop_front();
  }
}

std::optional<TimedSweep> SweepMerger::take() {
  Stream* leading = choose_leader();
  if (leading == nullptr) return {};
  const auto is_awaited = [&](const Stream& stream) {
    return &stream != &streams_.front() && may_bring_more(stream, leading->held.front());
  };
  if (std::ranges::any_of(streams_, is_awaited)) return {};
  Held leader = std::move(leading->held.front());
  leading->held.pop_front();

  // It begins with the earliest return that has not been given.
  double begin_s = leader.sweep.stamp_s;
  for (const Stream& stream : streams_) {
    if (!stream.held.empty() && stream.held.front().sweep.stamp_s < begin_s - kSameInstantS)
      begin_s = leader.sweep.stamp_s - kMergePatienceS;
  }
  const bool was_stood_in = std::exchange(is_stood_in_, leading != &streams_.front());
  if (is_stood_in_ || was_stood_in || begin_s < leader.sweep.stamp_s) {
    begin_s = std::clamp(given_s_, begin_s, leader.end_s);
    const auto delay_s = static_cast<float>(leader.sweep.stamp_s - begin_s);
    for (LidarReturn& echo : leader.sweep.returns) echo.offset_s += delay_s;
    std::erase_if(leader.sweep.returns, [](const LidarReturn& echo) { return echo.offset_s < 0; });
    leader.sweep.stamp_s = begin_s;
  }
  for (Stream& stream : std::span(streams_).subspan(1)) {
    if (&stream != leading) gather(stream, leader);
  }
  given_s_ = leader.end_s;
  leader.sweep.mounts = mounts_;
  return std::move(leader.sweep);
}

}  // namespace lissom
