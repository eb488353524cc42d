#pragma once

#include <optional>
#include <string>
#include <vector>

#include "recording/messages/lidar_messages.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Tells apart sensors of one rate whose messages are mixed and bear no name. Each keeps its own
/// beat, and reads much as it did a moment ago.
class Deinterleaver {
 public:
  Deinterleaver() = default;
  Deinterleaver(std::size_t sensors, double period_s) : sensors_(sensors), period_s_(period_s) {}

  [[nodiscard]] std::size_t sensors() const { return sensors_; }
  /// Takes the messages in order.
  std::size_t sensor_of(std::int64_t stamp_ns, const Eigen::VectorXd& reading);
  std::size_t sensor_of(const ImuSample& sample);

 private:
  struct Track {
    std::int64_t stamp_ns = 0;
    Eigen::VectorXd reading;
  };

  std::size_t sensors_ = 1;
  double period_s_ = 0;
  std::vector<Track> tracks_;
};

/// The LiDARs that publish on one topic. Mostly there is one.
class SharedTopic {
 public:
  SharedTopic() = default;
  /// Looks at the first messages. Units differ in their frames or their ids, or else take turns
  /// with sweeps that overlap in time.
  SharedTopic(Container& bag, const Topic& topic);

  [[nodiscard]] std::size_t units() const { return std::max(keys_.size(), turns_.sensors()); }
  /// What to call one: the topic's name, and what tells it apart.
  [[nodiscard]] std::string name_of(const Topic& topic, std::size_t unit) const;
  /// Takes the messages in order. Nothing for a unit that was not there at first.
  std::optional<std::size_t> unit_of(const LidarMessage& message);

 private:
  using Key = std::pair<std::string, std::uint8_t>;

  std::vector<Key> keys_;
  Deinterleaver turns_;
  std::optional<Key> lone_;  ///< While there is one unit.
  bool has_changed_ = false;
  bool is_joined_ = false;
};

}  // namespace lissom
