#pragma once

#include "cli/program.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/simulation.hpp"

namespace lissom {

/// Runs the program on recordings of any simulated world.
class Visits : public Program {
 protected:
  /// A brisk walk with a light, short-sighted scanner.
  static simulation::Scenario brisk(double duration_s, std::uint32_t seed = 1);

  /// Writes the recording, and returns its truth.
  [[nodiscard]] simulation::Simulation record(const std::string& name, simulation::World world,
                                              const simulation::Scenario& scenario) const;
  /// Records, and maps into the folder of that name with "-map" after it.
  [[nodiscard]] simulation::Simulation map(const std::string& name, simulation::World world,
                                           const simulation::Scenario& scenario) const;
  [[nodiscard]] simulation::TrajectoryError error_of(
      const std::string& result, const simulation::Simulation& truth,
      simulation::Body body = simulation::Body::kImu) const;
};

}  // namespace lissom
