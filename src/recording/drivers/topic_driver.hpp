#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "recording/containers/container.hpp"
#include "recording/description.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// A return as a driver gives it.
struct DrivenPoint {
  float x = 0;
  float y = 0;
  float z = 0;
  float intensity = 0;
  float time_s = 0;
  float laser = 0;
};

/// Messages of one topic that wait to be read, as ROS 1 encodes them.
class Outbox {
 public:
  /// The points' times count from `origin_ns`. `points` is left empty, and no cloud is.
  void publish(std::vector<DrivenPoint>& points, std::int64_t origin_ns, std::string_view frame);
  void publish(const ImuSample& sample, std::string_view frame);

  std::deque<std::string> payloads;
};

/// Does what a maker's driver would have done: it makes clouds or IMU samples of what was recorded.
class TopicDriver {
 public:
  TopicDriver() = default;
  TopicDriver(const TopicDriver&) = delete;
  TopicDriver& operator=(const TopicDriver&) = delete;
  virtual ~TopicDriver() = default;

  /// Throws Malformed if all or part of the message is of no use.
  virtual void add(const Message& message, Outbox& outbox) = 0;
  virtual void finish(Outbox& /*outbox*/) {}
};

/// A recorded topic that is read through a driver.
struct DrivenTopic {
  std::string name;
  bool is_imu = false;
  std::int64_t messages = 0;  ///< About as many as the driver gives.
  std::function<std::unique_ptr<TopicDriver>()> start;
  std::string second_source = {};  ///< Another topic that the driver needs.

  // What holds if the topic is used.
  std::string maker = {};
  std::vector<Finding> findings = {};
  Warnings warnings = {};
  std::optional<Pose> imu_from_lidar = {};  ///< Of an IMU, for the LiDAR in its namespace.
};

}  // namespace lissom
