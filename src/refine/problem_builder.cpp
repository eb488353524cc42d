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
/// Where an IMU joins the poses, more cost time in proportion, and hardly lessen the error.
constexpr double kMostAidedCentroidsPerS = 5000;
/// A longer time between two poses is a pause, which needs no centroids.
constexpr std::int64_t kLongestStepNs = 2 * kSecondNs;
/// Enough to keep the threads busy, and few enough for their returns to stay small.
constexpr std::size_t kSlicesAtOnce = 16;

}  // namespace

ProblemBuilder::ProblemBuilder(std::span<const BodyState> online, const ImuSpecification& imu,
                               const Intrinsics& known, const std::optional<Pose>& lidar_from_base)
    : wheels_(std::make_shared<WheelFactor>(lidar_from_base)),
      of_lasers_(LidarIntrinsics::Values::Zero(), LidarIntrinsics(known).lasers(),
                 known.usual_intensity) {
  problem_.belief = adjustment::IntrinsicsBelief(known);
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
                        const ImuReading& reading) { problem_.imu->add(time_s, reading); },
          .wheels =
              [this](double time_s, const Pose& odom_from_base) {
                wheels_->log.add(time_s, odom_from_base);
                problem_.factors.wheels = wheels_;
              }};
}

BatchProblem ProblemBuilder::finish() {
  downsample();
  problem_.is_slow_scanner = coverage_.is_slow();
  problem_.prepare();
  return std::move(problem_);
}

void ProblemBuilder::add(ReplayedInterval replayed) {
  const auto& [begin, end, inertial, is_continuous] = replayed.solved;
  problem_.inertial = inertial;
  // Where the online poses rest on the wheels, they only repeat what was learnt before.
  if (is_continuous) wheels_->learn(begin, end);

  resolution_.observe(replayed.interval.slice);
  coverage_.observe(replayed.interval.slice);
  adjustment::BatchInterval& added = problem_.append(begin, end, is_continuous);
  added.levels = resolution_.matched_levels();
  added.range_m = resolution_.range_m();
  waiting_.push_back(
      {problem_.size() - 1, resolution_.cell_size_m(), std::move(replayed.interval)});
  if (waiting_.size() == kSlicesAtOnce) downsample();
}

void ProblemBuilder::downsample() {
  laser_runs.resize(problem_.intervals.size());
  const double per_s = problem_.imu->empty() ? centroids_per_s_
                                             : std::min(centroids_per_s_, kMostAidedCentroidsPerS);
  tbb::parallel_for(std::size_t{0}, waiting_.size(), [&](std::size_t i) {
    thread_local CentroidFinder finder;
    auto& [index, cell_size_m, interval] = waiting_[i];
    Slice& slice = interval.slice;
    const auto count = static_cast<std::size_t>(per_s * (slice.end_s - slice.begin_s));
    laser_runs[index] = adjustment::sample_laser_runs(slice, cell_size_m, count / 2, index);
    visit_first_lidar(slice.returns, [&](auto run) { of_lasers_.correct(run); });
    std::vector<Centroid> centroids = finder.find(
        slice, interval.motion.trajectory, {cell_size_m, 1, static_cast<std::uint32_t>(index) + 1});
    if (extrude_if_planar(centroids, slice.mounts)) laser_runs[index] = {};
    problem_.intervals[index].centroids = thinned_to(centroids, count);
  });
  waiting_.clear();
}

SolvedTrajectory as_solution(const BatchProblem& problem, SolvedTrajectory built_from) {
  built_from.intrinsics = problem.intrinsics;
  built_from.motion_over = [&problem](const Slice& slice,
                                      std::int64_t /*origin_ns*/) -> std::optional<SolvedMotion> {
    const std::optional<int> i = problem.interval_ending_at(slice.end_s);
    if (!i) return {};
    return SolvedMotion{problem.knots[*i], problem.knots[*i + 1], problem.inertial_at(*i),
                        !problem.begins_stretch(*i)};
  };
  return built_from;
}

}  // namespace lissom::refine
