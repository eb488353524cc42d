#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "live/dds/discovery.hpp"
#include "live/dds/opaque_type.hpp"

namespace lissom::live {

/// A ROS 2 topic, and the terms on which it is published or read.
struct Channel {
  std::string topic;  ///< "/imu/data"
  std::string type;   ///< "sensor_msgs/msg/Imu"
  bool is_reliable = true;
  bool is_latched = false;  ///< Whoever comes late gets the last message.
};

/// Owns an entity of the DDS library.
class Entity {
 public:
  /// Throws Error, which tells what was `attempted`, if the handle is one of failure.
  Entity(int handle, const std::string& attempted);
  ~Entity();
  Entity(const Entity&) = delete;
  Entity& operator=(const Entity&) = delete;

  [[nodiscard]] int handle() const { return handle_; }

 private:
  int handle_;
};

/// A member of a ROS 2 system, as the environment says. A process can have one at a time.
class Node {
 public:
  /// Throws Error.
  Node();
  ~Node();
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  [[nodiscard]] unsigned domain_id() const;
  [[nodiscard]] const Discovery& discovery() const;
  /// Brings its entry in ROS's list of nodes up to date.
  void announce();
  /// One for each publisher of another node that has appeared since the last call.
  std::vector<Channel> take_publishers();
  [[nodiscard]] int participant() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// Receives what other nodes publish, for as long as it lives. The node outlives it.
class Subscription {
 public:
  /// `receive` is called on the library's threads, and must not wait. Throws Error.
  Subscription(const Node& node, const Channel& channel, std::function<void(Payload)> receive);

 private:
  std::function<void(Payload)> receive_;
  Entity topic_;
  Entity reader_;
};

/// Never waits for a subscriber: one that is slow misses messages. The node outlives it.
class Publication {
 public:
  /// Since Iron, ROS 2 expects to be told the `type_hash`. Throws Error.
  Publication(const Node& node, const Channel& channel, const std::string& type_hash);

  void send(std::string bytes) const;
  [[nodiscard]] bool has_subscribers() const;

 private:
  ddsi_sertype* type_ = nullptr;  ///< The topic's.
  Entity topic_;
  Entity writer_;
};

}  // namespace lissom::live
