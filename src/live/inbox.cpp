#include "live/inbox.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/messages/camera_messages.hpp"
#include "recording/messages/lidar_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom::live {

std::int64_t now_ns() {
  using std::chrono::steady_clock;
  static const std::chrono::nanoseconds offset =
      std::chrono::system_clock::now().time_since_epoch() - steady_clock::now().time_since_epoch();
  return (steady_clock::now().time_since_epoch() + offset).count();
}

bool is_clock(const Topic& topic) {
  return topic.name == "/clock" && topic.type == "rosgraph_msgs/Clock";
}

void Inbox::add(const Topic& topic, Payload payload) {
  if (is_clock(topic)) {
    try {
      const std::int64_t told_ns = MessageReader({&topic, 0, *payload}).stamp();
      const std::scoped_lock lock(mutex_);
      // Arrivals go on through a reset, which is how the stamps' step back is known for one.
      rewound_ns_ = std::max(rewound_ns_, clock_ns_ - told_ns);
      clock_ns_ = bounded_stamp(told_ns + rewound_ns_);
    } catch (const Malformed&) {  // The next will do.
    }
    return;
  }
  const std::scoped_lock lock(mutex_);
  bytes_ += arrivals_.emplace_back(Arrival{&topic, time_ns(), std::move(payload)}).bytes();
  const auto oldest = [this](bool (*is_of_kind)(const Topic&)) {
    return std::ranges::find_if(arrivals_,
                                [&](const Arrival& one) { return is_of_kind(*one.topic); });
  };
  while (bytes_ > max_bytes_) {
    auto dropped = oldest(is_image);
    if (dropped == arrivals_.end()) dropped = oldest(is_lidar);
    if (dropped == arrivals_.end()) dropped = arrivals_.begin();
    ++dropped_[dropped->topic->name];
    bytes_ -= dropped->bytes();
    arrivals_.erase(dropped);
  }
  filled_.notify_one();
}

std::optional<Arrival> Inbox::take(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  if (!filled_.wait_for(lock, patience, [this] { return !arrivals_.empty(); })) return std::nullopt;
  Arrival arrival = std::move(arrivals_.front());
  arrivals_.pop_front();
  bytes_ -= arrival.bytes();
  return arrival;
}

void Inbox::count_dropped(Warnings& warnings) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [topic, count] : std::exchange(dropped_, {})) {
    warnings.count(
        Fault::kLiveTrouble,
        fmt::format("The computer is too slow for the sensors. Dropped messages on {}", topic),
        count);
  }
}

}  // namespace lissom::live
