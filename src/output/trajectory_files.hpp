#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "output/output_file.hpp"
#include "sensors/state_view.hpp"

namespace lissom {

/// Seconds with all nine decimals, which a double cannot hold for a date.
std::string stamp_as_seconds(std::int64_t stamp_ns);

/// One line a pose: time x y z qx qy qz qw.
void write_tum(OutputFile& file, const StateView& states);
/// With so many decimals in x and y.
void write_tum_to(int level_decimals, OutputFile& file, const StateView& states);

/// One line a pose: its 3 × 4 matrix by rows.
void write_pose_matrices(OutputFile& file, std::span<const BodyState> states,
                         const Pose& before = {});
/// The same against the first pose.
void write_kitti_poses(OutputFile& file, std::span<const BodyState> states);

/// A header, then one row a pose: time, velocity, the covariance's upper triangle by rows, and the
/// number of its recording.
void write_states_csv(OutputFile& file, const StateView& states);

}  // namespace lissom
