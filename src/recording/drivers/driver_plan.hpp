#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "recording/bags/bag_plan.hpp"
#include "recording/io/folders.hpp"

namespace lissom {

/// As plan_bag(), with a driver for each topic that needs one. The plan is for the container that
/// comes with it.
std::pair<std::shared_ptr<Container>, BagPlan> plan_with_drivers(
    const std::shared_ptr<Container>& recorded, const std::vector<Path>& files, const Path& input,
    const Settings& settings, Warnings& warnings);

}  // namespace lissom
