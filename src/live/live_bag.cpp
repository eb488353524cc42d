#include "live/live_bag.hpp"

#include <algorithm>
#include <utility>

#include "recording/messages/camera_messages.hpp"
#include "recording/messages/lidar_messages.hpp"
#include "recording/messages/motion_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom::live {
namespace {

/// How often we look for new topics, and ask whether to stop.
constexpr std::chrono::milliseconds kMoment(20);
constexpr std::int64_t kMomentNs = std::chrono::nanoseconds(kMoment).count();

constexpr std::int64_t kKeptNs = 5 * kSecondNs;
constexpr std::size_t kMostKeptBytes = 512U << 20U;
constexpr std::size_t kMostLatched = 1000;

bool never_grows_stale(const Topic& topic) {
  return is_camera_info(topic) || (is_transforms(topic) && topic.name.ends_with("_static"));
}

}  // namespace

void LiveBag::listen() {
  listener_.discover();
  for (const std::int64_t until_ns = now_ns() + kMomentNs; now_ns() < until_ns;) {
    if (auto arrival = listener_.inbox().take(kMoment)) keep(std::move(*arrival));
  }
  count_contents();
}

void LiveBag::keep(Arrival arrival) {
  const Topic* topic = arrival.topic;
  std::deque<Arrival>& kept = never_grows_stale(*topic) ? latched_ : recent_;
  if (&kept == &latched_) {
    // A camera repeats its calibration with each image, and the latest is the one that holds.
    std::erase_if(latched_, [&](const Arrival& one) {
      const bool is_replaced =
          one.topic == topic && (is_camera_info(*topic) || *one.payload == *arrival.payload);
      if (is_replaced) kept_bytes_ -= one.bytes();
      return is_replaced;
    });
  }
  kept_bytes_ += kept.emplace_back(std::move(arrival)).bytes();
  const auto is_over = [&] {
    if (kept_bytes_ > kMostKeptBytes) return true;
    if (&kept == &latched_) return latched_.size() > kMostLatched;
    // Backward too: what came before a simulator's clock was heard is timed by another.
    return std::abs(kept.back().arrival_ns - kept.front().arrival_ns) > kKeptNs;
  };
  for (; !kept.empty() && is_over(); kept.pop_front()) kept_bytes_ -= kept.front().bytes();
}

void LiveBag::count_contents() {
  std::map<const Topic*, std::int64_t> counts;
  for (const Arrival& arrival : latched_) ++counts[arrival.topic];
  for (const Arrival& arrival : recent_) ++counts[arrival.topic];
  contents_ = {};
  contents_.format = "ROS 2, live";
  contents_.is_live = true;
  for (const Topic* topic : listener_.topics()) {
    const bool is_a_map = is_lidar(*topic) && counts[topic] == 1;  // As of another program.
    contents_.topics.emplace_back(*topic).messages = is_a_map ? 0 : counts[topic];
  }
  if (recent_.empty()) return;
  contents_.first_arrival_ns = recent_.front().arrival_ns;
  contents_.last_arrival_ns = recent_.back().arrival_ns;
}

void LiveBag::follow(std::function<bool()> go_on) {
  go_on_ = std::move(go_on);
  watch_.emplace(contents_, wanted_, notices_);
  std::set<std::pair<std::string, std::string>> chosen;
  for (const Topic& topic : contents_.topics) {
    if (topic.messages > 0 && wanted_.contains(topic.name)) chosen.emplace(topic.name, topic.type);
  }
  listener_.want([chosen, overheard = overheard_,
                  is_simulated = listener_.inbox().is_simulated()](const Topic& topic) {
    return chosen.contains({topic.name, topic.type}) || overheard(topic) ||
           (is_simulated && is_clock(topic));
  });
}

void LiveBag::start(const TopicNames& topics) {
  wanted_ = topics;
  position_ = 0;
}

std::optional<Message> LiveBag::next(Warnings& /*warnings*/) {
  do {
    if (position_ < latched_.size() + recent_.size()) {
      const std::size_t index = position_++;
      current_ = index < latched_.size() ? latched_[index] : recent_[index - latched_.size()];
    } else if (auto arrival = watch_ ? wait_for_more() : std::nullopt) {
      current_ = std::move(*arrival);
    } else {
      return std::nullopt;
    }
    if (watch_ && overheard_(*current_.topic))
      hear_({current_.topic, current_.arrival_ns, *current_.payload});
  } while (!wanted_.contains(current_.topic->name));
  if (watch_ && is_image(*current_.topic)) ++images_;
  return Message{current_.topic, current_.arrival_ns, *current_.payload};
}

std::optional<Arrival> LiveBag::wait_for_more() {
  latched_.clear();
  recent_.clear();
  while (!has_stopped_) {
    const std::int64_t present_ns = listener_.inbox().time_ns();
    if (now_ns() >= next_look_ns_) {
      next_look_ns_ = now_ns() + kMomentNs;
      for (const Topic* topic : listener_.discover()) watch_->note_publisher(*topic);
      listener_.inbox().count_dropped(notices_.warnings());
      has_stopped_ = !go_on_();
      if (has_stopped_) listener_.want({});
    }
    if (auto arrival = listener_.inbox().take(kMoment)) {
      watch_->note(*arrival, present_ns);
      return arrival;
    }
    watch_->look_for_silence(present_ns);
  }
  return listener_.inbox().take({});
}

}  // namespace lissom::live
