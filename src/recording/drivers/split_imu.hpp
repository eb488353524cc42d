#pragma once

#include <vector>

#include "recording/drivers/topic_driver.hpp"

namespace lissom {

/// Finds the IMUs whose gyroscope and accelerometer each have a topic, as a RealSense's do. Each
/// comes whole on its gyroscope's topic.
std::vector<DrivenTopic> find_split_imus(Container& bag);

}  // namespace lissom
