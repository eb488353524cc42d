#pragma once

#include <vector>

#include "recording/bags/look_ahead.hpp"

namespace lissom {

/// The scanners of the rig, as the first messages of these topics show them: each once, in its
/// fullest form, and the best to track with first. What other programs made of them is left out.
/// If the user has `requested` some, as lidar.topic does, those are taken in their order.
std::vector<LidarLookAhead> choose_lidars(Container& bag, const std::vector<const Topic*>& topics,
                                          const std::string& requested, const FrameTree& frames);

}  // namespace lissom
