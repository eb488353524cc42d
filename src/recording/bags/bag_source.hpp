#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Reads the files of one ROS 1 or ROS 2 recording. `input` is what the user named.
std::unique_ptr<Source> open_bag(const std::vector<std::filesystem::path>& files,
                                 const std::filesystem::path& input, const Settings& settings,
                                 Warnings& warnings);

}  // namespace lissom
