#include "tracking/trial.hpp"

#include "geometry/golden_steps.hpp"
#include "tracking/scan_pair.hpp"

namespace lissom {

Trial run_trial(const std::deque<TimedSweep>& sweeps, const TrialOptions& options) {
  const std::unique_ptr<MotionModel> motion = make_motion_model(options.imu);
  Slicer slicer(*motion);
  for (const auto& [stamp_s, returns, mounts] : sweeps) {
    if (stamp_s < options.from_s) continue;
    TimedSweep sweep{stamp_s, thinned_to(returns, options.max_returns), mounts};
    if (options.ignores_point_times) sweep.forget_point_times();
    slicer.add(std::move(sweep));
  }
  if (options.imu != nullptr) slicer.finish();

  SparseMap map;
  const TimedFactors none;
  Tracker tracker(map, *motion, none,
                  {.knot = {}, .imu = options.imu_prior, .search = options.search});
  Trial trial;
  std::vector<Observation> all;
  std::vector<Observation> observations;
  double noise_sum_m = 0;
  double range_m = 0;
  const auto fuse = [&](const std::vector<MarginalisedInterval>& intervals) {
    for (const MarginalisedInterval& marginalised : intervals) {
      range_m = fuse_into(map, marginalised, observations).range_m;
      all.insert(all.end(), observations.begin(), observations.end());
      noise_sum_m += marginalised.diagnostics.map_uncertainty.noise_m;
      trial.knots.push_back(marginalised.end);
      trial.is_slow_scanner = marginalised.diagnostics.is_slow_scanner;
    }
  };
  while (std::optional<Slice> slice = slicer.take()) fuse(tracker.add(std::move(*slice)));
  fuse(tracker.finish());
  if (all.empty() || tracker.failure() != TrackingFailure::kNone) return trial;

  PlaneMatcher grids;
  trial.inliers =
      prepare_icp(grids, true, {}, all, map, AdaptiveResolution(range_m)).fitness({}).inliers;
  trial.noise_m = noise_sum_m / static_cast<double>(trial.knots.size());
  return trial;
}

}  // namespace lissom
