#pragma once

#include <span>

#include "sensors/body_state.hpp"

namespace lissom::simulation {

class Simulation;

enum class Body { kImu, kLidar };

/// How far a trajectory is from the truth, after one rigid alignment.
struct TrajectoryError {
  Pose truth_from_estimate;  ///< That alignment. It also takes a map to the true surfaces.
  double rms_m = 0;
  double worst_m = 0;
  double worst_rotation_deg = 0;
  double tilt_deg = 0;  ///< Between the two vertical axes.
};

/// Needs at least one state.
TrajectoryError compare_with_truth(std::span<const BodyState> estimate,
                                   const Simulation& simulation, Body body);

/// The mean distance of a map's points from the true surfaces, after the rigid alignment that makes
/// it least. `truth_from_map` must be right to some centimetres.
double surface_error_m(std::span<const Vector3> points, const Simulation& simulation,
                       Pose truth_from_map);

}  // namespace lissom::simulation
