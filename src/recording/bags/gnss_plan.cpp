#include "recording/bags/gnss_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "recording/bags/topic_choice.hpp"
#include "recording/io/words.hpp"
#include "recording/messages/fix_messages.hpp"

namespace lissom {
namespace {

struct FixLookAhead {
  const Topic* topic = nullptr;
  std::string frame = {};
  double best_sigma_m = HUGE_VAL;
};

FixLookAhead look_at_fixes(Container& bag, const Topic& topic, int messages) {
  constexpr double kUnstatedSigmaM = 2;
  FixLookAhead seen{&topic};
  Warnings untold;
  bag.start({topic.name});
  for (int count = 0; count < messages; ++count) {
    const std::optional<Message> message = bag.next(untold);
    if (!message) break;
    try {
      auto [frame, fix] = decode_fix(*message);
      seen.frame = std::move(frame);
      if (fix)
        seen.best_sigma_m =
            std::min(seen.best_sigma_m, fix->sigma_m > 0 ? fix->sigma_m : kUnstatedSigmaM);
    } catch (const Malformed&) {  // Reading it for good will tell.
    }
  }
  return seen;
}

}  // namespace

void plan_gnss(BagPlan& plan, Container& bag, const Settings::Gnss& settings, Warnings& warnings) {
  constexpr int kComparedMessages = 600;
  if (!settings.enabled || !settings.log.empty()) return;
  const std::vector<Topic>& all = bag.contents().topics;
  const std::vector<const Topic*> topics = fix_topics(all, settings.topic);
  std::vector<FixLookAhead> seen;
  seen.reserve(topics.size());
  for (const Topic* topic : topics)
    seen.push_back(look_at_fixes(bag, *topic, topics.size() > 1 ? kComparedMessages : 1));
  if (seen.empty()) return;
  // What robot_localization has filtered claims much, and holds the robot's own odometry.
  const FixLookAhead& best = *std::ranges::min_element(seen, {}, [](const FixLookAhead& one) {
    return std::pair(contains(one.topic->name, "filtered"), one.best_sigma_m);
  });
  if (seen.size() > 1) {
    warnings.note(fmt::format(
        "Of {} topics with fixes, {} is used; choose another with --set gnss.topic=NAME",
        seen.size(), best.topic->name));
  }
  plan.gnss = best.topic;
  // NovAtel's driver for ROS 1 gives them so.
  plan.fixes_are_above_sea =
      best.topic->encoding == Encoding::kRos1 && std::ranges::any_of(all, [](const Topic& topic) {
        return topic.type.starts_with("novatel_oem7_msgs/");
      });
  Rig& rig = plan.overview.rig;
  rig.has_gnss = true;
  // An antenna that is given the LiDAR's or the IMU's own place has not been measured.
  const auto pose = plan.frames.fixed_pose(plan.lidar.frame, best.frame);
  if (pose && !pose->translation.isZero(1e-6) &&
      !(rig.imu_from_lidar.value_or(Pose()) * pose->translation).isZero(1e-6))
    rig.antenna_in_lidar = pose->translation;
  plan.overview.findings.push_back(
      {"GNSS", fmt::format("{}; its antenna is {}", best.topic->name,
                           rig.antenna_in_lidar ? "on /tf" : "not on /tf")});
}

}  // namespace lissom
