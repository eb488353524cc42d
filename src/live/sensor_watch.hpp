#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "live/inbox.hpp"
#include "live/notices.hpp"

namespace lissom::live {

/// Tells when a sensor falls silent, restarts or comes too late, and when we fall behind.
class SensorWatch {
 public:
  /// `contents` are the first messages, from which `used` were chosen. The notices outlive this.
  SensorWatch(const Contents& contents, const TopicNames& used, Notices& notices);

  void note_publisher(const Topic& topic);
  /// Takes the messages in order, each when its turn has come.
  void note(const Arrival& arrival, std::int64_t present_ns);
  /// All that arrived up to this time has been noted.
  void look_for_silence(std::int64_t until_ns);

 private:
  struct Sensor {
    std::int64_t patience_ns = 0;
    std::int64_t latest_ns = 0;
    bool is_silent = false;
  };

  Notices& notices_;
  std::map<std::string, Sensor> sensors_;  ///< By topic.
  bool has_imu_ = false;
  bool is_behind_ = false;
};

}  // namespace lissom::live
