#pragma once

#include <optional>
#include <string>
#include <vector>

#include "recording/drivers/packet_probe.hpp"
#include "recording/drivers/topic_driver.hpp"
#include "settings/settings.hpp"

namespace lissom {

struct PacketDrivers {
  std::vector<DrivenTopic> topics;
  /// Why some packets cannot be read, to follow the input's name. Empty if all can.
  std::string obstacle;
};

/// Finds which scanner each topic of raw packets is from. `files` are the recording's.
PacketDrivers find_packet_drivers(Container& bag, const std::vector<Path>& files,
                                  const Settings::Lidar& settings);

// Each gives nothing for the packets of another maker. For its own maker's that cannot be read, it
// throws Malformed with the cause and the way out.
std::optional<DrivenTopic> drive_ouster(const PacketProbe& probe);
std::optional<DrivenTopic> drive_livox(const PacketProbe& probe);

}  // namespace lissom
