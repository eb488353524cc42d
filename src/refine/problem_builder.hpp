#pragma once

#include "adjustment/batch_problem.hpp"
#include "replay/replay.hpp"
#include "sensors/body_state.hpp"
#include "tracking/adaptive_resolution.hpp"
#include "tracking/scan_coverage.hpp"

namespace lissom::refine {

using adjustment::BatchProblem;

/// Builds the batch problem from a replay of the online result: it keeps the knots, the IMU's
/// samples and each slice's centroids.
class ProblemBuilder {
 public:
  /// The trajectory's length decides how many centroids can be kept.
  explicit ProblemBuilder(std::span<const BodyState> online, const ImuSpecification& imu = {},
                          const Intrinsics& known = {},
                          const std::optional<Pose>& lidar_from_base = {});

  /// They refer to this builder.
  Replay::Outputs receivers();
  /// It has no intervals if none was replayed.
  BatchProblem finish();
  /// After that: for each interval, some centroids that are of one laser each.
  std::vector<adjustment::LaserRuns> laser_runs;

 private:
  struct Waiting {
    int index = 0;
    double cell_size_m = 0;
    Interval interval;
  };
  void add(ReplayedInterval replayed);
  /// Finds the centroids of the waiting slices, side by side.
  void downsample();

  BatchProblem problem_;
  std::shared_ptr<WheelFactor> wheels_;
  LidarIntrinsics of_lasers_;  ///< Without the shared values, which the problem applies.
  AdaptiveResolution resolution_;
  ScanCoverage coverage_;
  std::vector<Waiting> waiting_;
  double centroids_per_s_;
};

/// For a replay that slices as the one that the problem was built from. It refers to the problem.
SolvedTrajectory as_solution(const BatchProblem& problem, SolvedTrajectory built_from);

}  // namespace lissom::refine
