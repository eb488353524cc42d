#pragma once

#include <cstddef>

namespace lissom::adjustment {

struct SolveSummary {
  int states = 0;  ///< Without the planes.
  int rounds = 0;  ///< Of association and a Gauss-Newton step.
  int steps = 0;   ///< Of conjugate gradients, in all rounds.
  std::size_t planes = 0;
  std::size_t members = 0;
  /// How far the LiDAR's positions moved, RMS, with the first one held.
  double moved_m = 0;
};

}  // namespace lissom::adjustment
