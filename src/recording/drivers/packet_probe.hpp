#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "recording/containers/container.hpp"
#include "recording/io/folders.hpp"

namespace lissom {

/// A text that may describe a scanner's beams.
struct CalibrationText {
  std::string origin;  ///< Its file or topic.
  std::string text;
  bool is_named = false;  ///< By the user, so it is meant for this scanner.
};

/// The first seconds of one topic of raw packets, and what else is known of their scanner.
struct PacketProbe {
  const Topic* topic = nullptr;
  std::vector<std::string> packets;
  std::int64_t messages = 0;  ///< That held those.
  std::int64_t first_arrival_ns = 0;
  std::int64_t span_ns = 0;  ///< Of those messages' arrivals.
  std::string damage;        ///< Why the last unreadable message could not be read.
  /// Packets that are no measurements, as a RoboSense's with its angles, from all such topics, the
  /// nearest first.
  std::vector<std::pair<std::string, std::string>> status_packets;  ///< With their topics.
  std::vector<CalibrationText> calibrations;                        ///< The likeliest first.

  /// From a number that holds for the probed packets to that for the whole topic.
  [[nodiscard]] std::int64_t in_all(double count) const;
};

/// One for each topic of raw packets, in the order of their first messages. `files` are the
/// recording's, and `calibration` is the file that the user named, if any.
std::vector<PacketProbe> probe_packets(Container& bag, const std::vector<Path>& files,
                                       const Path& calibration);

}  // namespace lissom
