#include "live/inbox.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/messages/camera_messages.hpp"
#include "recording/messages/lidar_messages.hpp"

namespace lissom::live {

std::int64_t now_ns() {
  using std::chrono::steady_clock;
  static const std::chrono::nanoseconds offset =
      std::chrono::system_clock::now().time_since_epoch() - steady_clock::now().time_since_epoch();
  return (steady_clock::now().time_since_epoch() + offset).count();
}

void Inbox::add(const Topic& topic, Payload payload) {
  const std::scoped_lock lock(mutex_);
  bytes_ += arrivals_.emplace_back(Arrival{&topic, now_ns(), std::move(payload)}).bytes();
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
