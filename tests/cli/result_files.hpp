#pragma once

#include <filesystem>
#include <vector>

#include "sensors/body_state.hpp"

namespace lissom {

std::vector<BodyState> read_poses(const std::filesystem::path& file);

/// Throws when the file's length disagrees with its header.
std::vector<Vector3> read_ply_positions(const std::filesystem::path& file);

}  // namespace lissom
