#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "recording/bags/bag_plan.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Reads the files of one ROS recording or capture. `input` is what the user named.
std::unique_ptr<Source> open_bag(const std::vector<std::filesystem::path>& files,
                                 const std::filesystem::path& input, const Settings& settings,
                                 Warnings& warnings);

/// Reads any container by the plan that was made for it.
std::unique_ptr<Source> open_bag(std::shared_ptr<Container> bag, BagPlan plan,
                                 const Settings& settings);

}  // namespace lissom
