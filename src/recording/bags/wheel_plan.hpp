#pragma once

#include <optional>
#include <string>

#include "recording/bags/look_ahead.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Turns the messages that hold a robot's wheel odometry into poses on the LiDAR's clock.
class WheelReader {
 public:
  /// Without a topic, it reads the link between those frames on /tf.
  WheelReader(const Topic* topic, std::string odom, std::string base)
      : topic_(topic), odom_(std::move(odom)), base_(std::move(base)) {}

  [[nodiscard]] TopicNames topics(const Container& bag) const;
  [[nodiscard]] const std::string& base() const { return base_; }
  [[nodiscard]] std::string name() const;
  /// Nothing for a message about something else. Throws Malformed.
  std::optional<WheelOdometry> read(const Message& message);
  /// Whether this or an earlier pose has left `plane`. At rest, any odometry may look like wheels'.
  bool is_refuted(const WheelOdometry& odometry, Warnings& warnings);

  std::optional<Pose> plane;        ///< Nothing if the user vouches for it.
  std::int64_t clock_shift_ns = 0;  ///< For whoever reads to add.
  bool goes_by_arrival = false;

 private:
  const Topic* topic_;
  std::string odom_;
  std::string base_;
  /// Some drivers give only a velocity, which is then summed here.
  std::optional<WheelOdometry> summed_;
  bool has_poses_ = false;
  bool is_refuted_ = false;
};

/// Finds the odometry that comes from wheels, and not from GNSS or another program's SLAM. `lidar`
/// is the first, `frame` that of its returns, and `latency_ns` the time from their end to their
/// arrival.
std::optional<WheelReader> choose_wheels(Container& bag, const Settings::Wheels& settings,
                                         const FrameTree& frames, const LidarLookAhead& lidar,
                                         const std::string& frame, std::int64_t latency_ns,
                                         Warnings& warnings);

}  // namespace lissom
