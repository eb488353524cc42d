#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "recording/bags/frame_tree.hpp"
#include "recording/bags/shared_topic.hpp"
#include "recording/messages/camera_messages.hpp"
#include "recording/points/timing_probe.hpp"

namespace lissom {

/// Delays in delivery explain this much of a difference between two sensors' clocks.
constexpr double kMaxDeliveryS = 0.5;

/// The first messages of one sensor.
struct FirstMessages {
  std::string frame;
  std::vector<std::int64_t> stamps_ns;
  std::vector<std::int64_t> delays_ns;  ///< From each stamp to the message's arrival.
  std::string damage;                   ///< Why the last unreadable one could not be read.
  bool goes_by_arrival = false;         ///< The driver's stamps are useless, and arrivals stand in.

  /// Returns the stamp that counts.
  std::int64_t add(const Message& message, std::int64_t stamp_ns, const std::string& message_frame);
  /// Whether the stamps are never set, or only in whole seconds, while the arrivals advance.
  [[nodiscard]] bool has_stuck_stamps() const;
  [[nodiscard]] double period_s() const;
  /// The delay of the quickest messages, leaving out a few with a wild stamp.
  [[nodiscard]] std::int64_t least_delay_ns() const;
  /// A converter writes at its own pace, and then arrival times mean nothing.
  [[nodiscard]] bool arrives_steadily() const;
};

struct LidarLookAhead : FirstMessages {
  const Topic* topic = nullptr;
  SharedTopic shared;
  std::size_t unit = 0;  ///< On that topic.
  std::vector<std::vector<LidarReturn>> sweeps;
  TimingProbe timing;
  bool sees_behind = false;
  std::vector<std::string> fields;
  std::size_t most_returns = 0;
  std::size_t widest_view = 0;  ///< The most cubes of half a metre that one sweep has returns in.
};

struct ImuLookAhead : FirstMessages {
  const Topic* topic = nullptr;
  std::vector<ImuSample> samples;
  std::vector<std::string> other_frames;  ///< Of further IMUs on the same topic.
  Deinterleaver turns;  ///< If those share its frame too. It is the first of them.
};

struct CameraLookAhead : FirstMessages {
  std::string encoding;
  std::pair<int, int> size;  ///< Width and height of the first image that can be decoded.
  bool is_grey = false;

  [[nodiscard]] bool is_readable() const { return size.first > 0; }
};

// Each reads a bounded stretch from the start of the bag.
/// One for each LiDAR on the topic. There is at least one.
std::vector<LidarLookAhead> look_at_lidars(Container& bag, const Topic& topic);
/// One for each IMU on the topic, as their frames tell them apart. There is at least one.
std::vector<ImuLookAhead> look_at_imus(Container& bag, const Topic& topic, std::size_t livox_units);
/// Links that do not move within `watch_ns` count as fixed.
FrameTree look_at_frames(Container& bag, std::int64_t watch_ns);
CameraLookAhead look_at_camera(Container& bag, const std::string& topic);
/// By topic: the first that is calibrated, or else the last one looked at.
std::map<std::string, CameraInfo> look_at_camera_infos(Container& bag);

/// The topics that carry transforms which may change, or those that carry static ones.
TopicNames transform_topics(const Container& bag, bool are_static);

}  // namespace lissom
