#pragma once

#include <string>

#include "sensors/measurements.hpp"
#include "simulation/scenario.hpp"
#include "simulation/worlds.hpp"

namespace lissom::simulation {

/// A world, a rig, a motion and perhaps a fault, all drawn from one seed.
struct RandomRecording {
  World world;
  Scenario scenario;
  Rig rig;  ///< As its user would state it.
  std::string description;
  int fault = 0;  ///< Its place among fault_names().
};

/// The first is that of no fault.
std::vector<std::string> fault_names();

/// Odd seeds have no fault. Even ones have each fault in turn.
RandomRecording random_recording(std::uint32_t seed);

}  // namespace lissom::simulation
