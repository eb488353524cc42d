#pragma once

#include <array>
#include <filesystem>
#include <optional>
#include <vector>

#include "sensors/body_state.hpp"

namespace lissom {

/// From x, y, z, qx, qy, qz, qw. Nothing if that is no pose that a map can have.
std::optional<Pose> pose_from_numbers(const std::array<double, 7>& numbers);

/// The poses of a result's trajectory.tum or odometry.tum. Throws Error.
std::vector<BodyState> read_tum(const std::filesystem::path& file);

}  // namespace lissom
