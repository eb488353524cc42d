#pragma once

#include <deque>
#include <vector>

#include "tracking/tracker.hpp"

namespace lissom {

/// A hypothesis about the sensors, under which a few seconds are tracked apart from the map.
struct TrialOptions {
  double from_s = 0;
  std::size_t max_returns = 0;  ///< Of each sweep.
  VelocitySearch search = VelocitySearch::kUntilItFits;
  bool ignores_point_times = false;
  const ImuLog* imu = nullptr;  ///< By LiDAR alone, if there is none.
  ImuPrior imu_prior = {};
};

struct Trial {
  std::vector<Knot> knots;
  /// The share of all observations that lie on thin planes of the trial's own map, and how thick
  /// the planes are. A wrong hypothesis smears that map.
  double inliers = 0;
  double noise_m = HUGE_VAL;
  bool is_slow_scanner = false;
};

Trial run_trial(const std::deque<TimedSweep>& sweeps, const TrialOptions& options);

}  // namespace lissom
