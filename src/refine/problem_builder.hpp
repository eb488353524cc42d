#pragma once

#include "refine/batch_problem.hpp"
#include "sensors/body_state.hpp"
#include "tracking/adaptive_resolution.hpp"
#include "tracking/scan_coverage.hpp"

namespace lissom::refine {

/// Builds the batch problem from a replay of the online result: it keeps the knots, the IMU's
/// samples and each slice's centroids.
class ProblemBuilder {
 public:
  /// The trajectory's length decides how many centroids can be kept.
  explicit ProblemBuilder(std::span<const BodyState> online, const ImuSpecification& imu = {});

  /// They refer to this builder.
  Replay::Outputs receivers();
  /// It has no intervals if none was replayed.
  BatchProblem finish();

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
  AdaptiveResolution resolution_;
  ScanCoverage coverage_;
  std::vector<Waiting> waiting_;
  double centroids_per_s_;
};

}  // namespace lissom::refine
