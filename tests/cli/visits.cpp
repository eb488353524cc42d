#include "cli/visits.hpp"

#include "cli/result_files.hpp"
#include "simulation/recording_writer.hpp"

namespace lissom {

simulation::Scenario Visits::brisk(double duration_s, std::uint32_t seed) {
  return {.duration_s = duration_s,
          .seed = seed,
          .walk = {.speed_m_s = 2},
          .scanner = {.firings = 450, .max_range_m = 15}};
}

simulation::Simulation Visits::record(const std::string& name, simulation::World world,
                                      const simulation::Scenario& scenario) const {
  simulation::Simulation truth(std::move(world), scenario);
  simulation::write_recording(truth, scratch / name, false, [](double) { return true; });
  return truth;
}

simulation::Simulation Visits::map(const std::string& name, simulation::World world,
                                   const simulation::Scenario& scenario) const {
  simulation::Simulation truth = record(name, std::move(world), scenario);
  prepare("run " + name + " -o " + name + "-map --resolution 0.08");
  return truth;
}

simulation::TrajectoryError Visits::error_of(const std::string& result,
                                             const simulation::Simulation& truth,
                                             simulation::Body body) const {
  return compare_with_truth(read_poses(scratch / result / "trajectory.tum"), truth, body);
}

}  // namespace lissom
