#include "live/robot_frames.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"

namespace lissom::live {

RobotFrames::RobotFrames(const FrameTree& frames, const std::string& lidar_frame,
                         Settings::Live settings, Warnings& warnings)
    : settings_(std::move(settings)), warnings_(warnings) {
  top_.frame = frames.base_of(lidar_frame);
  top_.lidar_from_body = frames.fixed_pose(lidar_frame, top_.frame).value_or(Pose());
  body_.frame = trimmed(settings_.body_frame, "/");
  if (body_.frame.empty()) body_.frame = top_.frame;
  const std::optional<Pose> pose = frames.fixed_pose(lidar_frame, body_.frame);
  if (!pose) {
    throw UsageError(fmt::format(
        "live.body_frame is {}, but no fixed transforms join it to the LiDAR's frame, {}. Publish "
        "them on /tf_static, or leave the setting out.",
        body_.frame, lidar_frame));
  }
  body_.lidar_from_body = *pose;
  for (Body* one : {&body_, &top_}) {
    if (one->frame.empty()) one->frame = "lidar";  // The driver has named none.
  }
  if (const std::string parent = frames.parent_of(top_.frame); !parent.empty()) {
    note_link(parent, top_.frame, frames.is_static(top_.frame));
    fixed_ = frames.fixed_pose(parent, top_.frame);
    if (const std::string above = frames.parent_of(parent); !above.empty())
      note_link(above, parent, frames.is_static(parent));
  } else if (top_.frame == settings_.odom_frame || top_.frame == settings_.map_frame) {
    note_link(settings_.map_frame, top_.frame, true);
  }
}

bool RobotFrames::has_room_for_map() const {
  /// A localiser that is silent for longer has been stopped.
  constexpr double kStoppedS = 5;
  return !is_taken_for_good_ && (!since_taken_ || since_taken_->seconds() > kStoppedS);
}

void RobotFrames::note_link(const std::string& parent, const std::string& child, bool is_lasting) {
  if (child == top_.frame && parent != settings_.map_frame) {
    if (std::exchange(odom_, parent) != parent) history_.clear();
    return;
  }
  if (child != top_.frame && child != (odom_.empty() ? settings_.odom_frame : odom_)) return;
  is_taken_for_good_ = is_taken_for_good_ || is_lasting;
  if (std::exchange(since_taken_, Stopwatch()) || !settings_.publish_tf) return;
  warnings_.add(Fault::kLiveTrouble,
                fmt::format("Nothing is published on /tf, where {} already has its place under {}. "
                            "Stop the localiser that gives it, or name another frame with "
                            "live.map_frame",
                            child, parent));
}

void RobotFrames::add(const StampedTransform& transform) {
  constexpr std::int64_t kKeptOdometryNs = 5 * kSecondNs;
  constexpr std::size_t kMostKept = 5000;
  note_link(transform.parent, transform.child, false);
  if (transform.child != top_.frame || transform.parent != odom_) return;
  while (!history_.empty() && history_.back().stamp_ns >= transform.stamp_ns) history_.pop_back();
  history_.push_back(transform);
  while (history_.front().stamp_ns < transform.stamp_ns - kKeptOdometryNs ||
         history_.size() > kMostKept)
    history_.pop_front();
}

std::optional<StampedTransform> RobotFrames::odom_near(std::int64_t stamp_ns) const {
  if (history_.empty()) {
    if (!fixed_) return {};
    return StampedTransform{stamp_ns, odom_, top_.frame, *fixed_};
  }
  const auto after = std::ranges::lower_bound(history_, stamp_ns, {}, &StampedTransform::stamp_ns);
  // Odometry that is wholly later is on another clock.
  if (after == history_.end() || after == history_.begin()) return history_.back();
  const StampedTransform& before = *(after - 1);
  const double share =
      seconds_of(stamp_ns - before.stamp_ns) / seconds_of(after->stamp_ns - before.stamp_ns);
  return StampedTransform{stamp_ns, odom_, top_.frame,
                          interpolate(before.parent_from_child, after->parent_from_child, share)};
}

}  // namespace lissom::live
