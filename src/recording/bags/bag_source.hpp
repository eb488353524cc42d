#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Reads the files of one ROS 1 or ROS 2 recording.
std::unique_ptr<Source> open_bag(const std::vector<std::filesystem::path>& files,
                                 const Settings& settings, Warnings& warnings);

}  // namespace lissom
