#include "live/sensor_watch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/messages/motion_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom::live {
namespace {

constexpr std::int64_t kLeastSilenceNs = kSecondNs;
constexpr std::int64_t kSilentPeriods = 4;
constexpr std::int64_t kFarBehindNs = 2 * kSecondNs;
constexpr std::int64_t kCaughtUpNs = kSecondNs / 10;

}  // namespace

SensorWatch::SensorWatch(const Contents& contents, const TopicNames& used, Notices& notices)
    : notices_(notices) {
  for (const Topic& topic : contents.topics) {
    if (!used.contains(topic.name) || is_transforms(topic)) continue;
    const std::int64_t period_ns = (contents.last_arrival_ns - contents.first_arrival_ns) /
                                   std::max<std::int64_t>(topic.messages, 1);
    sensors_[topic.name] = {std::max(kLeastSilenceNs, kSilentPeriods * period_ns),
                            contents.last_arrival_ns};
    has_imu_ = has_imu_ || is_imu(topic);
  }
}

void SensorWatch::note_publisher(const Topic& topic) {
  if (sensors_.contains(topic.name)) {
    notices_.tell(fmt::format("{} has a new publisher, as when its driver restarts", topic.name));
  } else if (is_imu(topic) && !has_imu_) {
    notices_.warnings().add(Fault::kImuUnused,
                            fmt::format("{0} appeared after mapping began, and is not used. To "
                                        "wait for it, --set imu.topic={0}",
                                        topic.name));
  }
}

void SensorWatch::note(const Arrival& arrival, std::int64_t present_ns) {
  const std::int64_t behind_ns = present_ns - arrival.arrival_ns;
  if (behind_ns < kCaughtUpNs) is_behind_ = false;
  if (behind_ns > kFarBehindNs && !std::exchange(is_behind_, true)) {
    notices_.tell("Tracking is seconds behind the sensors, so its poses come late");
  }
  look_for_silence(arrival.arrival_ns);
  const auto found = sensors_.find(arrival.topic->name);
  if (found == sensors_.end()) return;
  found->second.latest_ns = arrival.arrival_ns;
  found->second.is_silent = false;
}

void SensorWatch::look_for_silence(std::int64_t until_ns) {
  for (auto& [topic, sensor] : sensors_) {
    if (until_ns - sensor.latest_ns > sensor.patience_ns &&
        !std::exchange(sensor.is_silent, true)) {
      notices_.tell(fmt::format("{} has fallen silent; mapping goes on with what comes", topic));
    }
  }
}

}  // namespace lissom::live
