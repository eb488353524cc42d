#pragma once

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
  std::optional<Arrival> take(std::chrono::milliseconds patience);
  /// Counts what has been dropped since the last call.
  void count_dropped(Warnings& warnings);

 private:
  std::size_t max_bytes_;
  std::mutex mutex_;
  std::condition_variable filled_;
  std::deque<Arrival> arrivals_;
  std::size_t bytes_ = 0;
  std::map<std::string, std::int64_t> dropped_;  ///< By topic.
};

}  // namespace lissom::live
