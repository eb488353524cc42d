#include "recording/bags/topic_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/io/words.hpp"
#include "recording/messages/camera_messages.hpp"
#include "recording/messages/fix_messages.hpp"
#include "recording/messages/lidar_messages.hpp"
#include "recording/messages/motion_messages.hpp"
#include "recording/messages/packet_messages.hpp"

namespace lissom {
namespace {

using Topics = std::vector<const Topic*>;

Topics readable(const std::vector<Topic>& topics, bool (*is_of_kind)(const Topic&)) {
  Topics found;
  for (const Topic& topic : topics) {
    if (topic.messages > 0 && topic.encoding != Encoding::kOther && is_of_kind(topic)) {
      found.push_back(&topic);
    }
  }
  return found;
}

std::string names_of(const Topics& topics) {
  constexpr std::size_t kMaxListed = 12;
  std::vector<std::string> names;
  for (const Topic* topic : topics) {
    names.push_back(names.size() < kMaxListed ? topic->name : "...");
    if (names.size() > kMaxListed) break;
  }
  return joined(names);
}

const Topic* requested_among(const Topics& candidates, const std::string& requested,
                             std::string_view key, std::string_view sensor) {
  const std::string name = make_topic(requested, "", Encoding::kOther).name;
  const auto found = std::ranges::find(candidates, name, &Topic::name);
  if (found != candidates.end()) return *found;
  throw UsageError(fmt::format(
      "{} is {}, but the recording has no {} messages on that topic. {}", key, requested, sensor,
      candidates.empty() ? "It has none at all: leave the setting out."
                         : fmt::format("Choose from: {}.", names_of(candidates))));
}

}  // namespace

std::string why_no_lidar(const std::vector<Topic>& topics) {
  if (const Topics packets = packet_topics(topics); !packets.empty()) {
    return fmt::format(
        "holds raw packets ({}), but none of a Velodyne, Ouster, Hesai or RoboSense that Lissom "
        "knows. Replay it through the maker's driver, and record the PointCloud2 topic.",
        names_of(packets));
  }
  const Topics all = readable(topics, [](const Topic&) { return true; });
  return fmt::format(
      "holds no LiDAR data: {}. Record a topic of type PointCloud2, Livox CustomMsg or LaserScan.",
      all.empty() ? "it has no messages" : "its topics are " + names_of(all));
}

std::size_t shared_namespace(std::string_view first, std::string_view second) {
  const auto shared = std::ranges::mismatch(first, second).in1 - first.begin();
  return first.substr(0, static_cast<std::size_t>(shared)).rfind('/');
}

Topics lidar_topics(const std::vector<Topic>& topics, std::string requested) {
  std::ranges::replace(requested, ',', ' ');
  Topics found;
  for (const std::string_view name : words_of(requested)) {
    const Topic* topic =
        requested_among(readable(topics, is_lidar), std::string(name.substr(0, name.find('#'))),
                        "lidar.topic", "LiDAR");
    if (std::ranges::count(found, topic) == 0) found.push_back(topic);
  }
  if (!found.empty()) return found;
  found = readable(topics, is_cloud);
  // Drivers of line scanners may repeat single echoes as LaserScans.
  Topics lines = readable(topics, is_multi_echo);
  if (lines.empty()) lines = readable(topics, is_line_scan);
  found.insert(found.end(), lines.begin(), lines.end());
  return found;
}

Topics odometry_topics(const std::vector<Topic>& topics, const std::string& requested) {
  Topics candidates = readable(topics, is_odometry);
  if (requested.empty()) return candidates;
  if (trimmed(requested, "/") == "tf") return {};
  return {requested_among(candidates, requested, "wheels.topic", "Odometry")};
}

Topics imu_topics(const std::vector<Topic>& topics, const std::string& requested) {
  Topics candidates = readable(topics, is_imu);
  if (requested.empty()) return candidates;
  return {requested_among(candidates, requested, "imu.topic", "IMU")};
}

Topics fix_topics(const std::vector<Topic>& topics, const std::string& requested) {
  Topics candidates = readable(topics, is_fix);
  if (requested.empty()) return candidates;
  return {requested_among(candidates, requested, "gnss.topic", "NavSatFix")};
}

Topics packet_topics(const std::vector<Topic>& topics) {
  return readable(topics, is_raw_packets);
}

std::int64_t count_images(const std::vector<Topic>& topics) {
  std::int64_t images = 0;
  for (const Topic& topic : topics) {
    if (is_image(topic)) images += topic.messages;
  }
  return images;
}

}  // namespace lissom
