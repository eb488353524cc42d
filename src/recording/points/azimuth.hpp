#pragma once

#include <optional>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

/// How a spinning scanner's returns were stored.
struct Spin {
  bool clockwise = true;      ///< Seen from above.
  bool beam_by_beam = false;  ///< One whole turn after another, and not in the order of firing.
  double start_turns = 0;     ///< The azimuth of the first return, in the sense of turning.
  double turns = 0;           ///< From there to the last.
};

/// Nothing if the returns, in their stored order, do not circle the z axis.
std::optional<Spin> find_spin(const std::vector<LidarReturn>& returns);

/// How far the scanner turned from the start of one sweep to that of the next. It is half a turn
/// where a driver cuts by the count of packets, and each beam has two echoes.
double turns_between(const Spin& earlier, const Spin& later);

/// Sets the offsets from how far the scanner has turned since the first return.
void time_by_azimuth(std::vector<LidarReturn>& returns, const Spin& spin, double turn_s);

}  // namespace lissom
