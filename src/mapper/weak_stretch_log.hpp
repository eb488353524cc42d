#pragma once

#include <optional>
#include <vector>

#include "common/tape.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// Notes the times in which the poses deserve less trust, by cause.
struct WeakStretchLog {
  /// The window bridges a shorter one without harm.
  static constexpr double kMinStretchS = 1;

  struct Stretch {
    double begin_s = 0;
    double end_s = 0;
    Vector3 direction = Vector3::Zero();  ///< A sum, in the map's axes.
    /// Of a degenerate stretch: how far the rig moved, and the most that its position was in doubt.
    Vector3 moved_m = Vector3::Zero();
    double sigma_m = 0;
    bool is_on_wheels = false;
  };

  void add(const MarginalisedInterval& marginalised);
  void transfer(Tape& tape) {
    tape(first_s, degenerate_translation, degenerate_rotation, lidar_dropouts, imu_dropouts,
         unaided_slow_scanner, poor_fits, contradictions, is_planar);
  }

  std::optional<double> first_s;  ///< Of the first sweep that was tracked.
  // The last of each may be shorter than the least.
  std::vector<Stretch> degenerate_translation;
  std::vector<Stretch> degenerate_rotation;
  std::vector<Stretch> lidar_dropouts;
  std::vector<Stretch> imu_dropouts;
  std::vector<Stretch> unaided_slow_scanner;
  std::vector<Stretch> poor_fits;  ///< Their `sigma_m` is the jump to be expected.
  std::vector<Contradiction> contradictions;
  bool is_planar = false;  ///< The scanner sees one plane, and is tracked in it.
};

}  // namespace lissom
