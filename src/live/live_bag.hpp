#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "live/listener.hpp"
#include "live/sensor_watch.hpp"

namespace lissom::live {

/// A running ROS system in the guise of a bag, so that it is read as one is. At first it holds the
/// last few seconds, which can be looked through again and again. After follow() it has no end.
class LiveBag final : public Container {
 public:
  /// The listener and the notices outlive this.
  LiveBag(Listener& listener, Notices& notices) : listener_(listener), notices_(notices) {}

  /// Gathers messages for a moment, and brings the contents up to date.
  void listen();
  /// Keeps to the topics of the last start(), and from now on waits for more of them. `go_on` is
  /// asked many times a second. After a no, the bag ends with what has arrived.
  void follow(std::function<bool()> go_on);
  /// Before that: `hear` is also to get the messages of the wished topics, as they come.
  void overhear(Listener::Wish wish, std::function<void(const Message&)> hear) {
    overheard_ = std::move(wish);
    hear_ = std::move(hear);
  }

  [[nodiscard]] const Contents& contents() const override { return contents_; }
  void start(const TopicNames& topics) override;
  std::optional<Message> next(Warnings& warnings) override;

  /// Those that next() has passed since follow().
  [[nodiscard]] std::int64_t images() const { return images_; }

 private:
  void keep(Arrival arrival);
  void count_contents();
  std::optional<Arrival> wait_for_more();

  Listener& listener_;
  Notices& notices_;
  Contents contents_;
  std::deque<Arrival> latched_;  ///< Fixed transforms and calibrations, which do not grow stale.
  std::deque<Arrival> recent_;
  std::size_t kept_bytes_ = 0;

  TopicNames wanted_;
  std::size_t position_ = 0;  ///< In the latched, and then the recent.
  Arrival current_;

  std::function<bool()> go_on_;
  Listener::Wish overheard_ = [](const Topic&) { return false; };
  std::function<void(const Message&)> hear_;
  std::optional<SensorWatch> watch_;
  std::int64_t next_look_ns_ = 0;
  bool has_stopped_ = false;
  std::int64_t images_ = 0;
};

}  // namespace lissom::live
