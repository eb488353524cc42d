#pragma once

#include <deque>
#include <vector>

#include "common/tape.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// Tests the tracked motion against the IMU alone, over a few seconds at a time.
///
/// The window weighs an IMU less the more it disagrees, so a lasting disagreement does not disturb
/// it, and would not show. Either the surroundings move, or the IMU is not rigid with the LiDAR, or
/// tracking has slid.
class InertialCheck {
 public:
  struct Disagreement {
    double from_s = 0;
    double to_s = 0;
    // The most by which strapdown integration missed.
    double distance_m = 0;
    double angle_rad = 0;

    /// Whether the gyroscope is wrong too, which a vehicle that goes its way does not explain.
    [[nodiscard]] bool is_of_rotation() const;
    /// How far the trajectory may be out for it.
    [[nodiscard]] double slip_m() const;
  };

  /// Takes every interval, in order, as the tracker gave it.
  void add(const MarginalisedInterval& marginalised);
  [[nodiscard]] const std::vector<Disagreement>& disagreements() const { return disagreements_; }
  /// What they add to the RMS error of the positions.
  [[nodiscard]] double expected_error_m() const;
  void transfer(Tape& tape) { tape(strapdowns_, settled_s_, disagreements_); }

 private:
  struct Strapdown {
    double from_s = 0;
    Knot knot;
    InertialState inertial;
  };
  void compare(const Strapdown& strapdown, const MarginalisedInterval& marginalised);

  std::deque<Strapdown> strapdowns_;
  double settled_s_ = 0;  ///< From when the velocity, the biases and gravity are known.
  std::vector<Disagreement> disagreements_;
};

}  // namespace lissom
