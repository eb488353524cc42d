#pragma once

#include <optional>
#include <variant>

#include "sensors/body_state.hpp"
#include "simulation/scanner.hpp"
#include "simulation/walk.hpp"
#include "simulation/worlds.hpp"

namespace lissom::simulation {

/// A recording that is made as it is read, and its truth, which is in the world's own frame.
///
///     Simulation simulation(furnished_rooms(), scenario);
///     while (auto measurement = simulation.next()) {
///       std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
///     }
class Simulation {
 public:
  /// The stamp of time 0. Like a real date, it is too large for a double to keep its nanoseconds.
  static constexpr std::int64_t kStartNs = 1'700'000'000'000'000'000;
  static std::int64_t stamp_at(double time_s);
  static double time_at(std::int64_t stamp_ns);

  Simulation(World world, const Scenario& scenario);

  /// The next measurement in the order of the stamps, or nothing at the end.
  std::optional<std::variant<Sweep, ImuSample>> next();

  [[nodiscard]] const Scenario& scenario() const { return scenario_; }
  /// With the true extrinsics.
  [[nodiscard]] Rig rig() const { return {true, scenario_.imu_from_lidar}; }

  /// The true pose and velocity at any stamp on the LiDAR's clock.
  [[nodiscard]] BodyState imu_state(std::int64_t stamp_ns) const;
  [[nodiscard]] BodyState lidar_state(std::int64_t stamp_ns) const;
  /// With the biases as they were at the latest IMU sample.
  [[nodiscard]] const Calibration& calibration() const { return calibration_; }
  [[nodiscard]] double distance_to_surface_m(const Vector3& point) const;

 private:
  [[nodiscard]] BodyState state_of(const Pose& imu_from_frame, std::int64_t stamp_ns) const;
  [[nodiscard]] Pose imu_from_lidar_at(double time_s) const;
  [[nodiscard]] double walk_time_s(double time_s) const;
  /// Of the IMU, on the Earth: the world's own frame, before any ride.
  [[nodiscard]] Motion motion(double time_s) const;
  ImuSample sample_imu(double stamped_s);

  Scenario scenario_;
  Scene scene_;
  Walk walk_;
  Scanner scanner_;
  Random imu_random_;
  ImuAxes imu_axes_;  ///< From true to told.
  Calibration calibration_;
  std::int64_t sweeps_ = 0;  ///< Begun so far, with those that a dropout hid.
  std::int64_t imu_samples_ = 0;
};

}  // namespace lissom::simulation
