#include "recording/bags/moving_frame.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxHistory = 10'000;  // Ten seconds of the fastest encoders.
constexpr std::size_t kMaxWaiting = 1000;
/// Across a longer gap, a mount could make half a revolution unseen.
constexpr std::int64_t kMaxMountGapNs = kSecondNs / 2;
/// A localiser may give its correction only once a second.
constexpr std::int64_t kMaxWorldGapNs = 2 * kSecondNs;
/// The LiDAR and the encoder never start and stop together; that costs this many lines at most.
constexpr std::int64_t kLinesLostAtTheEnds = 20;

std::optional<Pose> pose_at(const std::map<std::int64_t, Pose>& history, std::int64_t stamp_ns,
                            std::int64_t max_gap_ns) {
  const auto after = history.lower_bound(stamp_ns);
  if (after == history.end()) return std::nullopt;
  if (after->first == stamp_ns) return after->second;
  if (after == history.begin()) return std::nullopt;
  const auto before = std::prev(after);
  const std::int64_t gap_ns = after->first - before->first;
  if (gap_ns > max_gap_ns) return std::nullopt;
  return interpolate(before->second, after->second,
                     seconds_of(stamp_ns - before->first) / seconds_of(gap_ns));
}

}  // namespace

MovingFrame::MovingFrame(const std::vector<FrameLink>& links, Kind kind)
    : kind_(kind), max_gap_ns_(kind == Kind::kMount ? kMaxMountGapNs : kMaxWorldGapNs) {
  for (const FrameLink& link : links) joints_.push_back({link, {}});
}

void MovingFrame::add(const StampedTransform& transform) {
  for (auto& [link, history] : joints_) {
    if (!link.moves || link.child != transform.child || link.parent != transform.parent) continue;
    history[transform.stamp_ns] = transform.parent_from_child;
    if (history.size() > kMaxHistory) history.erase(history.begin());
  }
}

void MovingFrame::add(CountedSweep sweep, std::int64_t header_ns) {
  float duration_s = 0;
  for (const LidarReturn& point : sweep.returns) duration_s = std::max(duration_s, point.offset_s);
  const std::int64_t end_ns = bounded_stamp(sweep.stamp_ns + nanoseconds_of(duration_s));
  waiting_.push_back({std::move(sweep), kind_ == Kind::kMount ? end_ns : header_ns});
}

std::optional<CountedSweep> MovingFrame::take(bool ended, Warnings& warnings) {
  const std::string_view dropped = kind_ == Kind::kMount
                                       ? "Dropped sweeps for which /tf gives no angle of the mount"
                                       : "Dropped sweeps for which /tf gives no pose of the rig";
  while (!waiting_.empty()) {
    const std::int64_t needed_ns = waiting_.front().needed_ns;
    const bool overdue = ended || waiting_.size() > kMaxWaiting ||
                         std::abs(waiting_.back().needed_ns - needed_ns) > 2 * max_gap_ns_;
    if (!overdue && !is_known_until(needed_ns)) return std::nullopt;
    CountedSweep sweep = std::move(waiting_.front().sweep);
    waiting_.pop_front();
    if (kind_ == Kind::kMount ? !move_to_base(sweep) : !move_to_rig(sweep, needed_ns, warnings)) {
      ++unplaced_in_a_row_;
      continue;
    }
    const std::int64_t unplaced = std::exchange(unplaced_in_a_row_, 0);
    if (placed_++ > 0 || unplaced > kLinesLostAtTheEnds)
      warnings.count(Fault::kDroppedData, dropped, unplaced);
    return sweep;
  }
  if (ended && unplaced_in_a_row_ > kLinesLostAtTheEnds) {
    warnings.count(Fault::kDroppedData, dropped, std::exchange(unplaced_in_a_row_, 0));
  }
  return std::nullopt;
}

bool MovingFrame::is_known_until(std::int64_t stamp_ns) const {
  return std::ranges::all_of(joints_, [&](const Joint& joint) {
    const auto after = joint.history.lower_bound(stamp_ns);
    return !joint.link.moves ||
           (after != joint.history.end() && after->first - stamp_ns <= max_gap_ns_);
  });
}

std::optional<Pose> MovingFrame::top_from_bottom(std::int64_t stamp_ns) const {
  std::optional<Pose> chain;
  for (const auto& [link, history] : joints_) {
    const auto step = link.moves ? pose_at(history, stamp_ns, max_gap_ns_) : link.parent_from_child;
    if (!step) return std::nullopt;
    chain = chain ? *step * *chain : *step;
  }
  return chain;
}

bool MovingFrame::move_to_base(Sweep& sweep) const {
  std::optional<Pose> pose;
  float posed_offset_s = -1;  // The beams of one firing share a pose.
  for (LidarReturn& point : sweep.returns) {
    if (std::exchange(posed_offset_s, point.offset_s) != point.offset_s) {
      pose = top_from_bottom(sweep.stamp_ns + nanoseconds_of(point.offset_s));
    }
    if (!pose) return false;
    point.position = (*pose * Vector3(point.position.cast<double>())).cast<float>();
  }
  return true;
}

bool MovingFrame::move_to_rig(Sweep& sweep, std::int64_t stamp_ns, Warnings& warnings) {
  const std::optional<Pose> world_from_rig = top_from_bottom(stamp_ns);
  if (!world_from_rig) return false;
  const Pose rig_from_world = world_from_rig->inverse();
  for (LidarReturn& point : sweep.returns) {
    point.position = (rig_from_world * Vector3(point.position.cast<double>())).cast<float>();
  }
  // A sensor's own frame may have a world's name, and then the link never moves.
  if (!first_pose_) first_pose_ = world_from_rig;
  if (!has_moved_ && first_pose_->translation != world_from_rig->translation) {
    has_moved_ = true;
    warnings.add(
        Fault::kCloudsInWorldFrame,
        fmt::format("The clouds are already placed in {}, and were taken back to {} through /tf",
                    joints_.back().link.parent, joints_.front().link.child));
  }
  return true;
}

}  // namespace lissom
