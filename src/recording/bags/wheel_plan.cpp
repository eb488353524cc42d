#include "recording/bags/wheel_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "common/error.hpp"
#include "geometry/rotation.hpp"
#include "recording/bags/topic_choice.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::int64_t kWheelWatchNs = 5 * kSecondNs;

struct WheelLookAhead : FirstMessages {
  WheelReader reader;
  std::string odom;
  std::vector<Pose> poses = {};
};

WheelLookAhead look_at_wheels(Container& bag, const Topic* topic, std::string odom,
                              std::string base) {
  Warnings untold;
  if (topic != nullptr) {
    bag.start({topic->name});
    try {
      if (const std::optional<Message> message = bag.next(untold)) {
        const StampedTransform first = decode_odometry(*message).pose;
        std::tie(odom, base) = std::tie(first.parent, first.child);
      }
    } catch (const Malformed&) {  // Reading it for good will tell.
    }
  }
  WheelLookAhead seen{{}, WheelReader(topic, odom, base), odom};
  WheelReader reader = seen.reader;
  bag.start(reader.topics(bag));
  std::optional<std::int64_t> first_ns;
  while (const std::optional<Message> message = bag.next(untold)) {
    if (!first_ns) first_ns = message->arrival_ns;
    constexpr std::size_t kMostPoses = 2000;
    if (message->arrival_ns - *first_ns > kWheelWatchNs || seen.poses.size() == kMostPoses) break;
    try {
      if (const std::optional<WheelOdometry> one = reader.read(*message)) {
        seen.add(*message, one->stamp_ns, base);
        seen.poses.push_back(one->odom_from_base);
      }
    } catch (const Malformed&) {  // Likewise.
    }
  }
  return seen;
}

bool is_named_after_another_sensor(const std::string& name) {
  constexpr std::array kWords{"gps",  "gnss",   "rtk",    "navsat", "utm",    "slam",  "lio",
                              "loam", "icp",    "rf2o",   "lidar",  "laser",  "scan",  "visual",
                              "vio",  "vins",   "camera", "zed",    "truth",  "mocap", "vicon",
                              "amcl", "lissom", "ndt",    "global", "novatel"};
  const std::string plain = lower_case(name);
  return std::ranges::any_of(kWords, [&](const char* word) { return contains(plain, word); });
}

/// Wheels know nothing of height or tilt.
bool is_in_one_plane(const Pose& first, const Pose& second) {
  constexpr double kRounding = 1e-5;
  return std::abs(first.translation.z() - second.translation.z()) < kRounding &&
         (first.rotation.conjugate() * Vector3::UnitZ() -
          second.rotation.conjugate() * Vector3::UnitZ())
                 .norm() < kRounding;
}

/// A position that is measured anew each time jitters, also sideways. One that is summed does not.
bool jitters_sideways(const std::vector<Pose>& poses) {
  constexpr double kNotableM = 5e-4;
  double reversals = 0;
  double before_m = 0;
  for (std::size_t i = 1; i < poses.size(); ++i) {
    const Quaternion halfway = poses[i - 1].rotation.slerp(0.5, poses[i].rotation);
    const double aside_m =
        (halfway.conjugate() * (poses[i].translation - poses[i - 1].translation)).y();
    if (aside_m * before_m < -kNotableM * kNotableM) ++reversals;
    before_m = aside_m;
  }
  constexpr double kJitteringShare = 0.2;
  return reversals > kJitteringShare * static_cast<double>(poses.size());
}

/// Empty if nothing speaks against it.
std::string_view why_not_wheels(const WheelLookAhead& seen, const LidarLookAhead& lidar) {
  const std::string odom = lower_case(seen.odom);
  if (is_named_after_another_sensor(seen.reader.name()) || is_named_after_another_sensor(odom))
    return "its name is that of another sensor's";
  if (is_world_frame(odom) && !contains(odom, "odom")) return "it is in a map's frame";
  constexpr double kFarthestDriveM = 1e5;
  if (seen.poses.front().translation.norm() > kFarthestDriveM)
    return "it is in a map's coordinates";
  const auto is_level = [&](const Pose& pose) { return is_in_one_plane(seen.poses.front(), pose); };
  if (!std::ranges::all_of(seen.poses, is_level))
    return "it has a height or a tilt, which wheels do not know";
  if (jitters_sideways(seen.poses)) return "it jitters as a measured position does";
  const auto is_stamped = [&](std::int64_t ns) {
    return std::ranges::count(seen.stamps_ns, ns) > 0;
  };
  if (2 * std::ranges::count_if(lidar.stamps_ns, is_stamped) > std::ssize(lidar.stamps_ns) &&
      2 * seen.period_s() > lidar.period_s() && !lidar.goes_by_arrival)
    return "it has the sweeps' own stamps, and so is made from them";
  return {};
}

}  // namespace

TopicNames WheelReader::topics(const Container& bag) const {
  return topic_ != nullptr ? TopicNames{topic_->name} : transform_topics(bag, false);
}

std::string WheelReader::name() const {
  return topic_ != nullptr ? topic_->name : fmt::format("/tf, from {} to {}", odom_, base_);
}

std::optional<WheelOdometry> WheelReader::read(const Message& message) {
  const auto stamp_of = [&](const StampedTransform& link) {
    return goes_by_arrival ? message.arrival_ns : link.stamp_ns;
  };
  if (topic_ == nullptr) {
    if (!is_transforms(*message.topic)) return {};
    for (const StampedTransform& link : decode_transforms(message)) {
      if (link.parent == odom_ && link.child == base_)
        return WheelOdometry{stamp_of(link), link.parent_from_child};
    }
    return {};
  }
  if (message.topic->name != topic_->name || !is_odometry(*message.topic)) return {};
  const auto [link, twist] = decode_odometry(message);
  WheelOdometry told{stamp_of(link), link.parent_from_child};
  has_poses_ = has_poses_ || !told.odom_from_base.translation.isZero(0);
  if (has_poses_) return told;
  if (!summed_) summed_ = told;
  const double step_s = std::clamp(seconds_of(told.stamp_ns - summed_->stamp_ns), 0.0, 1.0);
  const Pose half{exp_rotation(step_s / 2 * twist.tail<3>()), Vector3::Zero()};
  summed_ = {told.stamp_ns,
             summed_->odom_from_base * half * Pose{half.rotation, step_s * twist.head<3>()}};
  return summed_;
}

bool WheelReader::is_refuted(const WheelOdometry& odometry, Warnings& warnings) {
  if (!is_refuted_ && plane && !is_in_one_plane(*plane, odometry.odom_from_base)) {
    is_refuted_ = true;
    warnings.note(
        fmt::format("The odometry on {} gained a height or a tilt, and was no longer "
                    "taken for wheels",
                    name()));
  }
  return is_refuted_;
}

std::optional<WheelReader> choose_wheels(Container& bag, const Settings::Wheels& settings,
                                         const FrameTree& frames, const LidarLookAhead& lidar,
                                         const std::string& frame, std::int64_t latency_ns,
                                         Warnings& warnings) {
  if (!settings.enabled) return {};
  std::vector<WheelLookAhead> all;
  const std::vector<const Topic*> topics = odometry_topics(bag.contents().topics, settings.topic);
  all.reserve(topics.size() + 1);
  for (const Topic* topic : topics) all.push_back(look_at_wheels(bag, topic, "", ""));
  // The link mostly repeats a topic, whose name says more.
  const std::string base = frames.base_of(frame);
  const std::string odom = frames.parent_of(base);
  const bool is_repeated = std::ranges::count(all, odom, &WheelLookAhead::odom) > 0;
  if (is_world_frame(odom) && !is_repeated && (settings.topic.empty() || topics.empty()))
    all.push_back(look_at_wheels(bag, nullptr, odom, base));
  std::erase_if(all, [](const WheelLookAhead& one) { return one.poses.size() < 2; });
  if (all.empty() && !settings.topic.empty()) {
    throw UsageError(fmt::format("wheels.topic is {}, but no odometry of {} can be read there.",
                                 settings.topic, base));
  }
  std::erase_if(all, [&](const WheelLookAhead& one) {
    const std::string_view cause = settings.topic.empty() ? why_not_wheels(one, lidar) : "";
    if (!cause.empty()) {
      warnings.note(
          fmt::format("The odometry on {} is not taken for wheels: {}. If it is of "
                      "wheels or legs, name it with --set wheels.topic=NAME",
                      one.reader.name(), cause));
    }
    return !cause.empty();
  });
  if (all.empty()) return {};
  // A filter's output holds the IMU too, which is used as it is.
  const WheelLookAhead& best = *std::ranges::max_element(all, {}, [](const WheelLookAhead& one) {
    return std::tuple(!contains(one.reader.name(), "filtered"),
                      contains(one.reader.name(), "wheel"), one.poses.size());
  });
  WheelReader reader = best.reader;
  if (settings.topic.empty()) reader.plane = best.poses.front();
  reader.goes_by_arrival = best.has_stuck_stamps();
  const std::int64_t shift_ns =
      bounded_stamp((reader.goes_by_arrival ? 0 : best.least_delay_ns()) - latency_ns);
  if (reader.goes_by_arrival ||
      (best.arrives_steadily() && std::abs(seconds_of(shift_ns)) > kMaxDeliveryS))
    reader.clock_shift_ns = shift_ns;
  return reader;
}

}  // namespace lissom
