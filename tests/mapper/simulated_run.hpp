#pragma once

#include <functional>
#include <set>
#include <string>

#include "mapper/mapper.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/simulation.hpp"

namespace lissom {

/// With a temporary in its place, GCC 14 warns wrongly of a use before initialisation.
inline const std::optional<Rig> kTrueRig;

/// Tracks a simulated recording, without a dense map, and compares the result with the truth.
struct SimulatedRun {
  /// `edit` may change or empty each sweep. Without a rig, the true one is given.
  SimulatedRun(simulation::World world, const simulation::Scenario& scenario,
               const std::optional<Rig>& rig = kTrueRig,
               const std::function<void(Sweep&)>& edit = {},
               const std::function<bool(double)>& has_imu_at = {});

  /// The first warning that holds the text, or an empty string.
  [[nodiscard]] std::string warning_with(const std::string& text) const;
  /// Those of the findings.
  [[nodiscard]] std::set<std::string> codes() const;
  /// The error, divided by the expected one.
  [[nodiscard]] double overclaim() const { return error.rms_m / summary.accuracy.trajectory_m; }
  [[nodiscard]] double extrinsics_error_deg() const;
  [[nodiscard]] double extrinsics_error_m() const;
  [[nodiscard]] double end_s() const;
  /// When tracking was first lost, by the warning. NaN if it never was.
  [[nodiscard]] double lost_s() const;
  /// Of the trajectory between two times, aligned by itself.
  [[nodiscard]] double worst_error_m(double from_s, double to_s) const;

  simulation::Simulation truth;
  std::vector<BodyState> trajectory;
  std::vector<BodyState> odometry;
  MapperSummary summary;
  simulation::TrajectoryError error;
};

}  // namespace lissom
