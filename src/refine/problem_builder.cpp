#include "refine/problem_builder.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>

#include "geometry/golden_steps.hpp"
#include "recording/stamps.hpp"
#include "tracking/extrusion.hpp"

namespace lissom::refine {
namespace {

/// A long recording keeps fewer centroids a second, down to a least rate, so that all fit in this.
constexpr double kCentroidBudget = 8e6;
constexpr double kLeastCentroidsPerS = 2200;
constexpr double kMostCentroidsPerS = 15000;
/// A longer time between two poses is a pause, which needs no centroids.
constexpr std::int64_t kLongestStepNs = 2 * kSecondNs;
/// Enough to keep the threads busy, and few enough for their returns to stay small.
constexpr std::size_t kSlicesAtOnce = 16;

}  // namespace

ProblemBuilder::ProblemBuilder(std::span<const BodyState> online, const ImuSpecification& imu) {
  *problem_.imu = ImuLog(imu);
  double duration_s = 0;
  for (std::size_t i = 1; i < online.size(); ++i) {
    duration_s += seconds_of(std::min(online[i].stamp_ns - online[i - 1].stamp_ns, kLongestStepNs));
  }
  centroids_per_s_ =
      std::clamp(kCentroidBudget / (duration_s + 1), kLeastCentroidsPerS, kMostCentroidsPerS);
}

Replay::Outputs ProblemBuilder::receivers() {
  return {.interval = [this](ReplayedInterval replayed) { add(std::move(replayed)); },
          .imu = [this](double time_s,
                        const ImuReading& reading) { problem_.imu->add(time_s, reading); }};
}

BatchProblem ProblemBuilder::finish() {
  downsample();
  problem_.bias_drifts.assign(problem_.knots.size(), Vector6::Zero());
  if (problem_.imu->empty()) problem_.inertial = {};
  problem_.motion = make_motion_model(problem_.imu->empty() ? nullptr : problem_.imu.get());
  problem_.is_slow_scanner = coverage_.is_slow();
  if (problem_.is_slow_scanner) problem_.motion->allow_for_slow_scanner(false);
  return std::move(problem_);
}

void ProblemBuilder::add(ReplayedInterval replayed) {
  const auto& [begin, end, inertial, is_continuous] = replayed.solved;
  if (!is_continuous) {
    if (problem_.size() > 0) problem_.intervals.emplace_back().is_gap = true;
    problem_.knots.push_back(begin);
  }
  problem_.knots.push_back(end);
  problem_.inertial = inertial;

  resolution_.observe(replayed.interval.slice);
  coverage_.observe(replayed.interval.slice);
  BatchInterval& added = problem_.intervals.emplace_back();
  added.levels = resolution_.matched_levels();
  added.range_m = resolution_.range_m();
  waiting_.push_back(
      {problem_.size() - 1, resolution_.cell_size_m(), std::move(replayed.interval)});
  if (waiting_.size() == kSlicesAtOnce) downsample();
}

void ProblemBuilder::downsample() {
  tbb::parallel_for(std::size_t{0}, waiting_.size(), [&](std::size_t i) {
    thread_local CentroidFinder finder;
    const auto& [index, cell_size_m, interval] = waiting_[i];
    const Slice& slice = interval.slice;
    std::vector<Centroid> centroids = finder.find(
        slice, interval.motion.trajectory, {cell_size_m, 1, static_cast<std::uint32_t>(index) + 1});
    extrude_if_planar(centroids);
    problem_.intervals[index].centroids = thinned_to(
        centroids, static_cast<std::size_t>(centroids_per_s_ * (slice.end_s - slice.begin_s)));
  });
  waiting_.clear();
}

}  // namespace lissom::refine
