#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "recording/io/bytes.hpp"
#include "recording/warnings.hpp"

namespace lissom {

/// kBare is what a scanner sent, as it sent it.
enum class Encoding : std::uint8_t { kRos1, kCdr, kBare, kOther };

struct Topic {
  std::string name;
  std::string type;  ///< As ROS 1 spells it: "sensor_msgs/Imu".
  Encoding encoding = Encoding::kOther;
  std::int64_t messages = 0;
  bool is_driven = false;  ///< Its messages are made of the recorded ones by a TopicDriver.
};

/// Spells the name with its leading slash, and the type without ROS 2's "/msg".
Topic make_topic(std::string_view name, std::string_view type, Encoding encoding);

/// Valid until its container is asked for the next one.
struct Message {
  const Topic* topic = nullptr;
  std::int64_t arrival_ns = 0;  ///< On the recorder's clock.
  Bytes payload;
  std::string fault = {};  ///< Why there is no payload.
};

struct Contents {
  std::string format;
  std::vector<Topic> topics;  ///< A name can appear more than once.
  std::int64_t first_arrival_ns = 0;
  std::int64_t last_arrival_ns = 0;
  bool cut_off = false;
  std::int64_t damaged_stretches = 0;  ///< After which the way was found again.
  std::string damage;                  ///< The cause of any that opening the file came upon.
  bool is_live = false;                ///< These are only the first messages of a running system.
};

using TopicNames = std::set<std::string, std::less<>>;

/// A store of ROS messages, or of a scanner's packets.
class Container {
 public:
  Container() = default;
  Container(const Container&) = delete;
  Container& operator=(const Container&) = delete;
  virtual ~Container() = default;

  [[nodiscard]] virtual const Contents& contents() const = 0;
  /// Goes back to the beginning, to read these topics only.
  virtual void start(const TopicNames& topics) = 0;
  /// In the order of arrival. Damaged parts are passed over with a warning.
  virtual std::optional<Message> next(Warnings& warnings) = 0;
};

}  // namespace lissom
