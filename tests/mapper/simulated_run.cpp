#include "mapper/simulated_run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

simulation::Body body_of(const MapperSummary& summary) {
  return summary.used_imu ? simulation::Body::kImu : simulation::Body::kLidar;
}

}  // namespace

SimulatedRun::SimulatedRun(simulation::World world, const simulation::Scenario& scenario,
                           const std::optional<Rig>& rig, const std::function<void(Sweep&)>& edit,
                           const std::function<bool(double)>& has_imu_at)
    : truth(std::move(world), scenario) {
  Settings settings;
  settings.map.enabled = false;
  // A warp is there to make tracking drift.
  settings.calibration.learn = scenario.scanner.warp_rad_m == 0;
  Mapper mapper(settings, rig.value_or(truth.rig()));
  while (auto measurement = truth.next()) {
    if (auto* sweep = std::get_if<Sweep>(&*measurement); sweep != nullptr && edit) edit(*sweep);
    const auto* sample = std::get_if<ImuSample>(&*measurement);
    if (sample != nullptr && has_imu_at &&
        !has_imu_at(simulation::Simulation::time_at(sample->stamp_ns)))
      continue;
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
  }
  mapper.finish();
  trajectory = mapper.trajectory();
  odometry = mapper.odometry();
  summary = mapper.summary();
  error = simulation::compare_with_truth(trajectory, truth, body_of(summary));
  fmt::print("Position error {:.1f} mm RMS, {:.1f} mm at worst\n", 1e3 * error.rms_m,
             1e3 * error.worst_m);
}

std::string SimulatedRun::warning_with(const std::string& text) const {
  for (const std::string& warning : summary.warnings) {
    if (warning.find(text) != std::string::npos) return warning;
  }
  return {};
}

std::set<std::string> SimulatedRun::codes() const {
  std::set<std::string> all;
  for (const ResultFinding& finding : summary.findings) all.insert(finding.code);
  return all;
}

double SimulatedRun::extrinsics_error_deg() const {
  return degrees(summary.calibration.imu_from_lidar.rotation.angularDistance(
      truth.scenario().imu_from_lidar.rotation));
}

double SimulatedRun::extrinsics_error_m() const {
  return (summary.calibration.imu_from_lidar.translation -
          truth.scenario().imu_from_lidar.translation)
      .norm();
}

double SimulatedRun::end_s() const {
  return simulation::Simulation::time_at(trajectory.back().stamp_ns);
}

double SimulatedRun::lost_s() const {
  const std::string opening = "Tracking was lost at ";
  const std::string warning = warning_with(opening);
  return warning.empty() ? NAN : std::stod(warning.substr(opening.size()));
}

double SimulatedRun::worst_error_m(double from_s, double to_s) const {
  const auto at = [&](double time_s) {
    return std::ranges::lower_bound(trajectory, simulation::Simulation::stamp_at(time_s), {},
                                    &BodyState::stamp_ns);
  };
  return simulation::compare_with_truth({at(from_s), at(to_s)}, truth, body_of(summary)).worst_m;
}

}  // namespace lissom
