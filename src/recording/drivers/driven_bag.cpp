#include "recording/drivers/driven_bag.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace lissom {

DrivenBag::DrivenBag(std::shared_ptr<Container> recorded, std::vector<DrivenTopic> driven)
    : recorded_(std::move(recorded)), driven_(std::move(driven)), contents_(recorded_->contents()) {
  for (const DrivenTopic& one : driven_) {
    std::erase_if(contents_.topics,
                  [&](const Topic& topic) { return topic.name == one.second_source; });
    *std::ranges::find(contents_.topics, one.name, &Topic::name) = {
        one.name, one.is_imu ? "sensor_msgs/Imu" : "sensor_msgs/PointCloud2", Encoding::kRos1,
        std::max<std::int64_t>(1, one.messages), true};
  }
}

const DrivenTopic* DrivenBag::driver_of(const Topic* topic) const {
  if (topic == nullptr || !topic->is_driven) return nullptr;
  return &*std::ranges::find(driven_, topic->name, &DrivenTopic::name);
}

void DrivenBag::start(const TopicNames& topics) {
  TopicNames sources = topics;
  running_.clear();
  for (const Topic& topic : contents_.topics) {
    const DrivenTopic* driven = driver_of(&topic);
    if (driven == nullptr || !topics.contains(topic.name)) continue;
    running_.push_back({&topic, driven, driven->start(), {}});
    sources.insert(driven->second_source);
  }
  ended_ = false;
  recorded_->start(sources);
}

bool DrivenBag::offer(const Message& message, Warnings& warnings) {
  const std::string& name = message.topic->name;
  for (Running& one : running_) {
    if (name != one.driven->name && name != one.driven->second_source) continue;
    arrival_ns_ = message.arrival_ns;
    try {
      one.driver->add(message, one.outbox);
    } catch (const Malformed& cause) {
      warnings.count(Fault::kDamagedInput,
                     fmt::format("Skipped unreadable messages on {} ({})", name, cause.what()));
    }
    return true;
  }
  return false;
}

std::optional<Message> DrivenBag::next(Warnings& warnings) {
  while (true) {
    for (Running& one : running_) {
      if (one.outbox.payloads.empty()) continue;
      payload_ = std::move(one.outbox.payloads.front());
      one.outbox.payloads.pop_front();
      return Message{one.topic, arrival_ns_, payload_};
    }
    if (ended_) return std::nullopt;
    std::optional<Message> message = recorded_->next(warnings);
    if (message && !offer(*message, warnings)) return message;
    ended_ = !message;
    if (!ended_) continue;
    for (Running& one : running_) one.driver->finish(one.outbox);
  }
}

}  // namespace lissom
