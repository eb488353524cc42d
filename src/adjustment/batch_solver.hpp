#pragma once

#include "adjustment/association.hpp"
#include "adjustment/solve_summary.hpp"

namespace lissom::adjustment {

/// LiDAR bundle adjustment: robust Gauss-Newton on the whole problem, which associates anew in each
/// round. `watch` is told the share of the work that is done, several times a second, and may throw
/// to stop it. Unless it `learns`, the intrinsics stay as they were given. Throws Error if the
/// equations break down.
SolveSummary solve(BatchProblem& problem, Association first,
                   const std::function<void(double)>& watch, bool learns = true);

/// A correction of more than this share of the range blurs a map notably.
constexpr double kNotableInRanges = 8e-4;

/// The same for the intrinsics' sake alone, those of each laser too. One round is all that a good
/// scanner gets. It adds to the problem's belief. The centroids must have tags, as for the next
/// two.
void calibrate(BatchProblem& problem, bool is_known_wrong);
/// Only the lasers' own errors, with the poses held.
void calibrate_lasers(BatchProblem& problem, const Heartbeat& heartbeat);

/// How far apart two calibrations put the centroids, RMS, over their RMS range.
double difference_in_ranges(const LidarIntrinsics& one, const LidarIntrinsics& other,
                            const BatchProblem& problem);

}  // namespace lissom::adjustment
