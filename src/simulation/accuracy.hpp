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

}  // namespace lissom::simulation
