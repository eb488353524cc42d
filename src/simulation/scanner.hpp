#pragma once

#include <functional>
#include <vector>

#include "sensors/measurements.hpp"
#include "simulation/disturbances.hpp"
#include "simulation/random.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scene.hpp"

namespace lissom::simulation {

/// A LiDAR that moves while it scans. Intensities run from 0 to 100.
class Scanner {
 public:
  Scanner(const ScannerOptions& options, std::uint32_t seed, Disturbances disturbances = {});

  [[nodiscard]] double sweep_period_s() const;

  /// The returns of the sweep that begins at `start_s`, given the LiDAR's pose at any time.
  std::vector<LidarReturn> scan(const Scene& scene, double start_s,
                                const std::function<Pose(double)>& world_from_lidar);

 private:
  /// Directions are in the head's axes.
  struct Beam {
    Vector3 told;
    Vector3 aimed = told;
    double range_offset_m = 0;
    float gain = 1;
    double last_range_m = 0;
  };

  void wear_out(std::uint32_t seed);
  /// What the beam reads short or long on a surface of the world, its noise aside.
  double range_error_m(const Scene& scene, const Ray& ray, const Scene::Hit& hit, Beam& beam);
  /// Where the moving head points `offset_s` into the sweep.
  [[nodiscard]] Quaternion lidar_from_head(double start_s, double offset_s) const;

  ScannerOptions options_;
  Disturbances disturbances_;
  double firing_period_s_;
  std::vector<Beam> beams_;       ///< They fire together.
  double encoder_error_rad_ = 0;  ///< It comes and goes once in a revolution.
  double encoder_phase_rad_ = 0;
  Random random_;
  Random chances_;
};

}  // namespace lissom::simulation
