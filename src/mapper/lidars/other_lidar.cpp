#include "mapper/lidars/other_lidar.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/durations.hpp"
#include "common/lengths.hpp"
#include "geometry/golden_steps.hpp"
#include "geometry/rotation.hpp"

namespace lissom::lidars {
namespace {

/// A recorded mount is tried after this time. While none is found, each pause is longer.
constexpr double kFirstAttemptS = 2;
constexpr double kAttemptPauseGrowth = 1.3;
constexpr double kLongestAttemptPauseS = 10;
constexpr double kAttemptStretchS = 14;
/// Up to so many stretches of motion refine it in a row. Later ones also notice if it is knocked.
constexpr double kMountStretchS = 8;
constexpr int kEagerRefinements = 6;
constexpr double kMountPauseS = 40;
/// A result takes effect this much of the recording later, whenever it is ready.
constexpr double kMountDelayS = 1.5;
/// More than any lag.
constexpr double kLagMarginS = 0.5;
/// More than tracking is ever behind.
constexpr double kLongestHeldS = 40;

constexpr double kKeptReturnsPerS = 40'000;
constexpr double kKeptCentroidsPerS = 16'000;  // Of all LiDARs.

/// Whether a refinement has moved the returns too little to be worth another at once.
bool is_steady(const Mount& before, const Mount& after, double range_m) {
  constexpr double kSteadyInRanges = 3e-4;
  const Vector6 change = subtract_poses(after.first_from_lidar, before.first_from_lidar);
  return change.head<3>().norm() + change.tail<3>().norm() / range_m < kSteadyInRanges;
}

}  // namespace

OtherLidar::OtherLidar(std::size_t index, RigLidar given, const Settings& settings,
                       LocalMapping& local_mapping)
    : calibration(settings, local_mapping, index),
      index_(index),
      given_(std::move(given)),
      local_mapping_(local_mapping) {
  queue_.start();
}

void OtherLidar::MeanIntensity::add(const std::vector<LidarReturn>& returns, std::size_t lidar) {
  constexpr std::size_t kSampled = 50;
  for (std::size_t i = 0; i < kSampled && !returns.empty(); ++i) {
    const LidarReturn& echo = returns[golden_step(i, returns.size())];
    if (echo.lidar != lidar || !std::isfinite(echo.intensity)) continue;
    sum += echo.intensity;
    ++count;
  }
}

void OtherLidar::run_in_real_time() {
  may_wait_ = !queue_.never_wait();
  calibration.run_in_real_time();
}

std::optional<Pose> OtherLidar::correct(TimedSweep& sweep) {
  if (job_ && (may_wait_ ? sweep.stamp_s >= job_->due_s : job_->is_done.load())) take_result();
  const double period_s = std::clamp(sweep.stamp_s - latest_s_, 0.0, 0.1);
  if (sweep.stamp_s - latest_s_ > 1 && std::isfinite(latest_s_))
    silent_s_ += sweep.stamp_s - latest_s_;
  latest_s_ = sweep.stamp_s;
  if (!known_.belief) own_intensity_.add(sweep.returns, index_);
  for (LidarReturn& echo : sweep.returns) {
    echo.intensity *= static_cast<float>(known_.intensity_gain);
    echo.lidar = 0;
  }
  known_.is_planar = std::ranges::all_of(
      sweep.returns, [](const LidarReturn& echo) { return echo.position.z() == 0; });
  calibration.correct(sweep);
  if (!known_.belief || sweep.stamp_s > known_.next_from_s - kLagMarginS) {
    stretch_.sweeps.push_back(
        {sweep.stamp_s,
         thinned_to(sweep.returns, static_cast<std::size_t>(kKeptReturnsPerS * period_s))});
    forget_before(sweep.stamp_s - kLongestHeldS);
  }
  if (!known_.belief) return {};
  if (!first_used_s_) first_used_s_ = sweep.stamp_s;
  // The tracker will add its correction, which is meant for the first LiDAR's stamps.
  sweep.stamp_s -= known_.belief->mount.lag_s + local_mapping_.stamp_correction_s();
  return known_.belief->mount.first_from_lidar;
}

void OtherLidar::forget_before(double time_s) {
  for (; !stretch_.pieces.empty() && stretch_.pieces.front().end_s < time_s;
       stretch_.pieces.pop_front())
    sampled_s_ -= stretch_.pieces.front().end_s - stretch_.pieces.front().begin_s;
  while (!stretch_.sweeps.empty() && stretch_.sweeps.front().stamp_s < time_s - kLagMarginS)
    stretch_.sweeps.pop_front();
}

void OtherLidar::add(const MarginalisedInterval& marginalised) {
  const double end_s = tracked_s_ = marginalised.end.time_s;
  if (known_.belief) calibration.add(marginalised);
  if (marginalised.begins_segment || marginalised.contradiction || marginalised.ride_covariance_m2)
    forget_before(marginalised.begin.time_s + 1e-6);
  if (!known_.belief) {
    first_intensity_.add(marginalised.interval.slice.returns, 0);
    sample(marginalised);
    forget_before(end_s - kAttemptStretchS);
    if (!job_ && sampled_s_ >= kFirstAttemptS && end_s >= known_.next_from_s) start_job();
  } else if (end_s > known_.next_from_s) {
    if (marginalised.is_moving()) sample(marginalised);
    if (stretch_.pieces.empty()) forget_before(end_s);
    if (!job_ && sampled_s_ >= kMountStretchS) start_job();
  }
}

void OtherLidar::sample(const MarginalisedInterval& marginalised) {
  const Interval& interval = marginalised.interval;
  const double duration_s = marginalised.end.time_s - marginalised.begin.time_s;
  const std::vector<Centroid>& centroids = interval.centroids;
  MountStretch::Piece piece{
      marginalised.begin.time_s, marginalised.end.time_s, interval.motion.trajectory, {}};
  const auto tried = static_cast<std::size_t>(kKeptCentroidsPerS * duration_s);
  for (const Centroid& centroid : thinned_to(centroids, tried)) {
    if (centroid.lidar == 0) piece.seen.push_back(observation_of(centroid, piece.trajectory));
  }
  // Without the first LiDAR, the poses only repeat the mount that they were found with.
  if ((piece.seen.empty() && !interval.slice.is_instant) || latest_s_ < piece.begin_s - 1) return;
  stretch_.pieces.push_back(std::move(piece));
  stretch_.range_m = marginalised.diagnostics.range_m;
  sampled_s_ += duration_s;
}

void OtherLidar::start_job() {
  job_ = std::make_unique<Job>();
  job_->due_s = latest_s_ + kMountDelayS;
  MountStretch& stretch = job_->stretch = stretch_;
  stretch.slant_m = calibration.intrinsics().slant_m;
  const double end_s = stretch.pieces.back().end_s;
  std::erase_if(stretch.sweeps, [&](const TimedSweep& one) {
    return one.stamp_s > end_s + kLagMarginS ||
           one.stamp_s < stretch.pieces.front().begin_s - kLagMarginS;
  });
  if (!known_.belief) {
    known_.next_from_s =
        end_s + std::min(kLongestAttemptPauseS,
                         kFirstAttemptS * std::pow(kAttemptPauseGrowth, ++known_.attempts));
  } else {
    const bool is_eager = ++known_.refinements < kEagerRefinements;
    known_.next_from_s = end_s + (is_eager ? 0 : kMountPauseS);
    forget_before(known_.next_from_s + 1e-6);
  }
  std::optional<Mount> recorded;
  if (given_.first_from_lidar) recorded = Mount{*given_.first_from_lidar};
  queue_.push(0, [job = job_.get(), belief = known_.belief, recorded] {
    job->found = belief ? refine_mount(job->stretch, *belief) : find_mount(job->stretch, recorded);
    job->is_done = true;
  });
}

void OtherLidar::take_result() {
  queue_.wait();
  const std::unique_ptr<Job> job = std::move(job_);
  if (known_.belief && !job->found) {
    known_.has_slipped = true;
    known_.attempts = known_.refinements = 0;
    known_.next_from_s = 0;
  } else if (!known_.belief && job->found) {
    known_.next_from_s = 0;
    // Makers count intensities on scales of their own.
    const double ratio = (first_intensity_.sum / first_intensity_.count) /
                         (own_intensity_.sum / own_intensity_.count);
    if (std::isnormal(ratio) && ratio > 0 && (ratio > 2 || ratio < 0.5) && !known_.has_slipped)
      known_.intensity_gain = ratio;
  } else if (known_.belief &&
             is_steady(known_.belief->mount, job->found->mount, job->stretch.range_m)) {
    known_.next_from_s = job->stretch.pieces.back().end_s + kMountPauseS;
    forget_before(known_.next_from_s);
  }
  known_.belief = job->found;
}

void OtherLidar::finish() {
  if (job_) take_result();
  if (!stretch_.pieces.empty() && (!known_.belief || sampled_s_ > kMountStretchS / 2)) {
    start_job();
    take_result();
  }
  calibration.finish();
}

bool OtherLidar::has_settled() const {
  return known_.belief && known_.refinements > (job_ ? 1 : 0) &&
         (known_.is_planar || calibration.is_known());
}

void OtherLidar::take_over(const OtherLidar& other) {
  known_ = other.known_;
  known_.attempts = known_.refinements = 0;
  known_.next_from_s = 0;
  calibration.take_over(other.calibration);
}

LidarCalibration OtherLidar::result() const {
  if (!known_.belief) return {given_.name};
  return {given_.name, known_.belief->mount.first_from_lidar, known_.belief->mount.lag_s,
          known_.intensity_gain, calibration.intrinsics()};
}

void OtherLidar::tell(Remarks& remarks) const {
  if (known_.has_slipped) {
    remarks.add(Fault::kLidarLoose,
                fmt::format("The LiDAR {} stopped fitting where it had been found on the rig, and "
                            "may have blurred some seconds of the map.",
                            given_.name));
  }
  if (!first_used_s_) {
    remarks.add(Fault::kLidarUnused,
                fmt::format("The LiDAR {} is not used: {}.", given_.name,
                            !std::isfinite(latest_s_) ? "it gave no returns"
                            : given_.first_from_lidar
                                ? "neither its view nor the motion confirmed its pose on the rig"
                                : "the motion did not show its pose on the rig"));
    return;
  }
  std::string note = fmt::format("The LiDAR {} was placed on the rig by the motion", given_.name);
  if (known_.belief && given_.first_from_lidar) {
    const Vector6 change =
        subtract_poses(known_.belief->mount.first_from_lidar, *given_.first_from_lidar);
    note = fmt::format("The LiDAR {} is {} and {:.2f} degrees from its given pose", given_.name,
                       length_in_words(change.tail<3>().norm()), degrees(change.head<3>().norm()));
  }
  if (*first_used_s_ > 1) note += fmt::format(", and is used from {:.0f} s on", *first_used_s_);
  if (const double silent_s = silent_s_ + std::max(0.0, tracked_s_ - latest_s_); silent_s > 1)
    note += fmt::format(". It was silent for {}", duration_in_words(silent_s));
  remarks.notes.push_back(note);
}

}  // namespace lissom::lidars
