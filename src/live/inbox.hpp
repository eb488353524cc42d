#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>

#include "live/dds/opaque_type.hpp"
#include "recording/containers/container.hpp"

namespace lissom::live {

/// The date, by a clock that nobody can set while we run.
std::int64_t now_ns();

bool is_clock(const Topic& topic);

struct Arrival {
  const Topic* topic = nullptr;
  std::int64_t arrival_ns = 0;
  Payload payload;

  /// The memory that it takes.
  [[nodiscard]] std::size_t bytes() const { return payload->size() + kOverheadBytes; }
  static constexpr std::size_t kOverheadBytes = 128;
};

/// Holds messages from the network until they are wanted. When it is full it drops the oldest
/// images, and only without any the oldest sweeps.
class Inbox {
 public:
  explicit Inbox(std::size_t max_bytes) : max_bytes_(max_bytes) {}

  /// From any thread. The topic outlives the inbox.
  void add(const Topic& topic, Payload payload);
  /// Once /clock is heard, arrivals are timed by it, so a simulator may run at any speed, and
  /// pause.
  [[nodiscard]] bool is_simulated() const { return clock_ns_ >= 0; }
  [[nodiscard]] std::int64_t time_ns() const {
    return is_simulated() ? clock_ns_.load() : now_ns();
  }
  std::optional<Arrival> take(std::chrono::milliseconds patience);
  /// Counts what has been dropped since the last call.
  void count_dropped(Warnings& warnings);

 private:
  std::size_t max_bytes_;
  std::atomic<std::int64_t> clock_ns_ = -1;
  std::mutex mutex_;
  std::int64_t rewound_ns_ = 0;
  std::condition_variable filled_;
  std::deque<Arrival> arrivals_;
  std::size_t bytes_ = 0;
  std::map<std::string, std::int64_t> dropped_;  ///< By topic.
};

}  // namespace lissom::live
