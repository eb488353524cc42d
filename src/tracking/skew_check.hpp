#pragma once

#include <deque>
#include <optional>

#include "tracking/slicer.hpp"

namespace lissom {

/// Finds out whether sweeps are distorted by the motion as their points' times say. A simulator
/// takes each in one instant, and a driver may deskew them and leave the times in. Deskewing
/// those bends them. So the first second of motion is tracked both ways, and the thinner map wins.
class SkewCheck {
 public:
  static constexpr double kTrialS = 1;

  /// Keeps a thinned copy, for as long as it may be needed.
  void add(const TimedSweep& sweep);
  /// Tells of the rig's motion in the last second or so. Returns true once, if the sweeps turn out
  /// to be of one instant.
  bool examine(double speed_m_s, double rate_rad_s);

  [[nodiscard]] bool is_pending() const { return attempts_left_ > 0; }
  [[nodiscard]] bool found_instant() const { return found_instant_; }
  /// The usual time from a sweep's stamp to its last return.
  [[nodiscard]] double sweep_length_s() const { return sweep_length_s_; }

 private:
  std::deque<TimedSweep> recent_;
  double sweep_length_s_ = 0;
  int attempts_left_ = 3;
  bool found_instant_ = false;
};

}  // namespace lissom
