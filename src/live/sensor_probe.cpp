#include "live/sensor_probe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "common/stopwatch.hpp"
#include "recording/cameras/camera_choice.hpp"
#include "recording/io/words.hpp"
#include "recording/messages/camera_messages.hpp"
#include "recording/messages/fix_messages.hpp"
#include "recording/messages/lidar_messages.hpp"
#include "recording/messages/motion_messages.hpp"

namespace lissom::live {
namespace {

/// Enough to show the timing of the sweeps, and that of the samples.
constexpr std::int64_t kSurveyedSweeps = 5;
constexpr std::int64_t kSurveyedSamples = 100;
/// Once the LiDAR is heard, we wait this long for other sensors to be announced,
constexpr double kShortestProbeS = 0.8;
/// for those that are to send enough,
constexpr double kLongestProbeS = 3;
/// and for the motor of a line scanner to start.
constexpr double kLongestMotorWaitS = 60;
/// Discovery takes a moment. After that, we say what is missing whenever it changes.
constexpr double kQuietWaitS = 5;

/// Whether the setting, a list of topics, names this one or leaves the choice open.
bool allows(std::string list, const Topic& topic) {
  std::ranges::replace(list, ',', ' ');
  const std::vector<std::string_view> names = words_of(list);
  return names.empty() || std::ranges::any_of(names, [&](std::string_view name) {
           return trimmed(name.substr(0, name.find('#')), "/") == trimmed(topic.name, "/");
         });
}

bool is_candidate(const Topic& topic, const Settings& settings) {
  if (is_lidar(topic)) {
    return allows(settings.lidar.topic, topic) && !allows(settings.live.map_topic, topic);
  }
  if (is_imu(topic)) return settings.imu.enabled && allows(settings.imu.topic, topic);
  if (is_odometry(topic)) return settings.wheels.enabled && allows(settings.wheels.topic, topic);
  if (is_clock(topic)) return true;
  if (is_fix(topic)) return settings.gnss.enabled && allows(settings.gnss.topic, topic);
  if (is_image(topic)) return wants_colour(settings) && allows(settings.colour.topics, topic);
  return is_camera_info(topic) ? wants_colour(settings) : is_transforms(topic);
}

/// What the mapping cannot begin without, in words; empty if there is none.
std::string what_is_missing(const std::vector<Topic>& topics, const Settings& settings) {
  const auto lacks = [&](bool (*is_of_kind)(const Topic&), const std::string& name) {
    return std::ranges::none_of(topics, [&](const Topic& topic) {
      return topic.messages > 0 && is_of_kind(topic) && allows(name, topic);
    });
  };
  const std::string& lidar = settings.lidar.topic;
  if (lidar.empty() && lacks(is_lidar, lidar))
    return "LiDAR (PointCloud2, Livox CustomMsg or LaserScan)";
  const std::string& imu = settings.imu.topic;
  if (settings.imu.enabled && !imu.empty() && lacks(is_imu, imu)) {
    return fmt::format("IMU on {} (imu.topic)", imu);
  }
  std::string lidars = lidar;
  std::ranges::replace(lidars, ',', ' ');
  for (const std::string_view one : words_of(lidars)) {
    if (lacks(is_lidar, std::string(one))) return fmt::format("LiDAR on {} (lidar.topic)", one);
  }
  const std::string& wheels = settings.wheels.topic;
  if (settings.wheels.enabled && !wheels.empty() && lacks(is_odometry, wheels) &&
      lacks(is_transforms, wheels))
    return fmt::format("odometry on {} (wheels.topic)", wheels);
  std::string cameras = wants_colour(settings) ? settings.colour.topics : "";
  std::ranges::replace(cameras, ',', ' ');
  for (const std::string_view camera : words_of(cameras)) {
    if (lacks(is_image, std::string(camera))) {
      return fmt::format("camera on {} (colour.topics)", camera);
    }
  }
  return "";
}

std::string tell_missing(const std::string& missing, const Listener& listener) {
  std::vector<std::string> seen;
  for (const Topic* topic : listener.topics()) {
    seen.push_back(fmt::format("{} ({})", topic->name, topic->type));
  }
  return fmt::format("No {} is heard in ROS domain {}. {}", missing, listener.domain_id(),
                     seen.empty()
                         ? "No topic is seen at all: check ROS_DOMAIN_ID, "
                           "ROS_AUTOMATIC_DISCOVERY_RANGE, ROS_LOCALHOST_ONLY and CYCLONEDDS_URI. "
                           "Nodes that use Zenoh or a discovery server cannot be heard"
                         : "The topics seen are " + joined(seen) +
                               ". Those of nodes that use Zenoh or a discovery server cannot be");
}

/// Whether all that is announced and wanted has spoken.
bool is_all_heard(const Listener& listener, const Contents& contents) {
  return std::ranges::all_of(contents.topics, [&](const Topic& topic) {
    const bool may_be_idle =
        is_clock(topic) || (is_transforms(topic) && !topic.name.ends_with("_static"));
    const std::int64_t enough = is_imu(topic)                           ? kSurveyedSamples + 1
                                : is_lidar(topic) || is_odometry(topic) ? kSurveyedSweeps
                                                                        : 1;
    return !listener.wants(topic) || may_be_idle || topic.messages >= enough;
  });
}

bool waits_for_motor(LiveBag& bag, const Settings& settings) {
  if (std::ranges::none_of(bag.contents().topics, is_line_scan)) return false;
  Warnings premature;
  const BagPlan plan = plan_bag(bag, {}, settings, premature);
  // One that /tf holds fast on a robot's base has no motor.
  return plan.overview.sweeps_are_lines && plan.lidar.mount.empty() &&
         plan.frames.has_unfixed_link_above(plan.lidar.frame);
}

}  // namespace

BagPlan probe_sensors(Listener& listener, LiveBag& bag, const Settings& settings, Notices& notices,
                      const std::function<bool()>& go_on) {
  listener.want([settings](const Topic& topic) { return is_candidate(topic, settings); });
  const Stopwatch waiting;
  Stopwatch heard;  // Since nothing has been missing.
  bool has_told_of_motor = false;
  std::string told;
  double next_telling_s = kQuietWaitS;
  for (bool goes_on = true; goes_on;) {
    goes_on = go_on();
    bag.listen();
    const std::string missing = what_is_missing(bag.contents().topics, settings);
    if (!missing.empty()) {
      heard = {};
      const std::string text = tell_missing(missing, listener);
      if (!goes_on) throw Error(text + ". Nothing was saved.");
      if (waiting.seconds() < next_telling_s || text == told) continue;
      notices.show_only(text + ". Waiting.");
      told = text;
      next_telling_s = waiting.seconds() + kQuietWaitS;
      continue;
    }
    if (heard.seconds() < kShortestProbeS) continue;
    if (heard.seconds() < kLongestProbeS && !is_all_heard(listener, bag.contents())) continue;
    if (heard.seconds() > kLongestMotorWaitS || !waits_for_motor(bag, settings)) break;
    if (!std::exchange(has_told_of_motor, true)) {
      notices.show_only("Waiting for /tf to show the line scanner's mount turning.");
    }
  }
  BagPlan plan = plan_bag(bag, {}, settings, notices.warnings());
  if (!plan.overview.obstacle.empty()) {
    throw Error(fmt::format("ROS domain {} {}", listener.domain_id(), plan.overview.obstacle));
  }
  return plan;
}

}  // namespace lissom::live
