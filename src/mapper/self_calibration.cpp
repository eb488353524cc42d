#include "mapper/self_calibration.hpp"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <utility>

#include "adjustment/batch_solver.hpp"
#include "common/error.hpp"

namespace lissom {
namespace {

/// Stretches are short and sparse until one shows that the sensor is not a good one. In a longer
/// one, more surfaces are seen from two sides.
constexpr double kFirstStretchS = 8;
constexpr double kStretchS = 24;
constexpr double kStaleS = 20 * kStretchS;
constexpr double kLeastStretchS = 3;
constexpr int kSettlingStretches = 2;
/// A sensor that needed correcting gets this many stretches in a row. After those, or after a good
/// sensor's first, each pause is a multiple of the time so far.
constexpr int kEagerStretches = 3;
constexpr double kPauseFactor = 4;
constexpr double kFirstRunsPerS = 4000;
constexpr double kRunsPerS = 9000;
/// A result takes effect this much of the recording later, whenever it is ready.
constexpr double kResultDelayS = 3;

/// The IMU's samples this long before and after a stretch may matter: more than any time offset.
constexpr double kStretchMarginS = 1;
/// Slices do not end quite where sweeps do.
constexpr double kChangeMarginS = 0.15;

double mean_intensity(const adjustment::BatchProblem& problem) {
  double sum = 0;
  double count = 0;
  for (const adjustment::BatchInterval& interval : problem.intervals) {
    for (const adjustment::LaserTag& tag : interval.tags) sum += tag.intensity;
    count += static_cast<double>(interval.tags.size());
  }
  return std::clamp(sum / std::max(count, 1.0), 0.0, 1e12);
}

}  // namespace

SelfCalibration::SelfCalibration(const Settings& settings, LocalMapping& local_mapping,
                                 std::size_t lidar)
    : local_mapping_(local_mapping),
      lidar_(lidar),
      learns_(settings.calibration.learn),
      imu_specification_(settings.imu.specification),
      belief_(lidar == 0 ? settings.calibration.intrinsics : Intrinsics()) {
  apply(lidar == 0 ? settings.calibration.intrinsics : Intrinsics());
  if (lidar_ == 0) local_mapping_.set_imu_scales(adjustment::imu_scales_of(intrinsics_));
  queue_.start();
}

void SelfCalibration::apply(Intrinsics found) {
  intrinsics_ = std::move(found);
  applied_before_ = std::exchange(applied_, LidarIntrinsics(intrinsics_));
  changed_s_ = latest_s_;
  if (lidar_ == 0) local_mapping_.set_slant(intrinsics_.slant_m);
}

void SelfCalibration::take_over(const SelfCalibration& other) {
  belief_ = other.belief_;
  progress_ = other.progress_;
  progress_.began_wrong = false;
  other_busy_s_ = other.busy_s() + other.local_mapping_.busy_s();
  apply(other.intrinsics_);
  if (lidar_ == 0) local_mapping_.set_imu_scales(adjustment::imu_scales_of(intrinsics_));
}

void SelfCalibration::transfer(Tape& tape) {
  tape(belief_, progress_);
  if (tape.is_read() && progress_.stretches > 0) apply(belief_.significant());
}

bool SelfCalibration::has_settled() const {
  return progress_.stretches >= kSettlingStretches;
}

void SelfCalibration::correct(TimedSweep& sweep) {
  if (job_ && (may_wait_ ? sweep.stamp_s >= job_->due_s : job_->is_done.load())) take_result();
  latest_s_ = sweep.stamp_s;
  lasers_.label(sweep.returns);
  constexpr std::size_t kReturnsPerTask = 4096;
  const std::span<LidarReturn> all = sweep.returns;
  tbb::parallel_for(
      std::size_t{0}, applied_.moves_returns() ? all.size() : 0, kReturnsPerTask,
      [&](std::size_t first) {
        applied_.correct(all.subspan(first, std::min(kReturnsPerTask, all.size() - first)));
      });
}

void SelfCalibration::add(double time_s, const ImuReading& reading) {
  if (learns_ && time_s > progress_.next_from_s - kStretchMarginS)
    readings_.emplace_back(time_s, reading);
  // A LiDAR that is not in use brings no intervals that would clear them.
  if (!readings_.empty() && readings_.front().first < time_s - 2 * kStaleS) readings_.pop_front();
}

void SelfCalibration::add(const MarginalisedInterval& marginalised) {
  if (!learns_ || marginalised.begin.time_s < progress_.next_from_s) return;
  if (marginalised.interval.slice.mounts) {
    add_own(as_seen_by(lidar_, marginalised));
  } else {
    add_own(marginalised);
  }
}

void SelfCalibration::add_own(const MarginalisedInterval& marginalised) {
  const bool is_broken = marginalised.begins_segment || marginalised.contradiction ||
                         marginalised.ride_covariance_m2 ||
                         marginalised.diagnostics.used_imu !=
                             std::exchange(uses_imu_, marginalised.diagnostics.used_imu);
  // A long rest would make the IMU's samples pile up.
  const bool is_stale =
      stretch_.size() > 0 && marginalised.end.time_s > stretch_.knots.front().time_s + kStaleS;
  if (is_broken || is_stale) {
    stretch_ = {};
    sampled_s_ = 0;
  }
  if (!marginalised.interval.slice.returns.empty() && !marginalised.interval.is_planar &&
      marginalised.is_moving())
    sample(marginalised);
  const double first_s =
      stretch_.size() > 0 ? stretch_.knots.front().time_s : marginalised.end.time_s;
  while (!readings_.empty() && readings_.front().first < first_s - kStretchMarginS)
    readings_.pop_front();
  if (!job_ && sampled_s_ >= (progress_.was_wrong ? kStretchS : kFirstStretchS)) start_job();
}

void SelfCalibration::sample(const MarginalisedInterval& marginalised) {
  const Slice& slice = marginalised.interval.slice;
  const bool is_continuous =
      stretch_.size() > 0 && stretch_.knots.back().time_s == marginalised.begin.time_s;
  adjustment::BatchInterval& added =
      stretch_.append(marginalised.begin, marginalised.end, is_continuous);
  stretch_.inertial = marginalised.diagnostics.inertial;
  stretch_.is_slow_scanner = marginalised.diagnostics.is_slow_scanner;
  const AdaptiveResolution resolution(marginalised.diagnostics.range_m);
  added.levels = resolution.matched_levels();
  added.range_m = resolution.range_m();
  // A keyframe counts as a few sweeps, however long ago the last one was.
  const double duration_s = std::min(slice.end_s - slice.begin_s, 0.3);
  sampled_s_ += duration_s;
  const bool is_before = slice.end_s < changed_s_ - kChangeMarginS;
  if (!is_before && slice.end_s - duration_s < changed_s_ + kChangeMarginS) return;

  auto [centroids, tags] = adjustment::sample_laser_runs(
      slice, resolution.cell_size_m(),
      static_cast<std::size_t>((progress_.was_wrong ? kRunsPerS : kFirstRunsPerS) * duration_s),
      stretch_.size());
  for (std::size_t i = 0; i < centroids.size(); ++i) {
    Vector3f& position = centroids[i].position;
    position -= (is_before ? applied_before_ : applied_)
                    .corrected({position, 0, tags[i].intensity, tags[i].laser}) -
                position;
  }
  added.centroids = std::move(centroids);
  added.tags = std::move(tags);
}

void SelfCalibration::start_job() {
  job_ = std::make_unique<Job>();
  job_->due_s = latest_s_ + kResultDelayS;
  adjustment::BatchProblem& problem = job_->problem = std::exchange(stretch_, {});
  sampled_s_ = 0;
  *problem.imu = ImuLog(imu_specification_);
  if (uses_imu_) {
    if (const auto& axes = local_mapping_.extrinsics()->mended_axes()) problem.imu->mend(*axes);
    for (const auto& [time_s, reading] : readings_) problem.imu->add(time_s, reading);
  }
  if (belief_.usual_intensity == 0) belief_.usual_intensity = mean_intensity(problem);
  problem.belief = belief_;
  queue_.push(0, [job = job_.get(), was_wrong = progress_.was_wrong] {
    try {
      job->problem.prepare();
      adjustment::calibrate(job->problem, was_wrong);
      job->found = job->problem.belief.significant();
    } catch (const Error&) {  // The equations broke down, so this stretch tells nothing.
    }
    job->is_done = true;
  });
}

void SelfCalibration::take_result() {
  queue_.wait();
  const std::unique_ptr<Job> job = std::move(job_);
  if (!job->found) return;
  belief_ = job->problem.belief;
  apply(*job->found);
  const double change = adjustment::difference_in_ranges(applied_, applied_before_, job->problem);
  progress_.was_wrong = progress_.was_wrong || change > adjustment::kNotableInRanges;
  if (progress_.stretches++ == 0) progress_.began_wrong = progress_.was_wrong;
  const double end_s = job->problem.knots.back().time_s;
  progress_.next_from_s = end_s;
  if (progress_.was_wrong && progress_.stretches < kEagerStretches) return;
  progress_.next_from_s += kPauseFactor * std::max(end_s, kFirstStretchS);
  stretch_ = {};
  sampled_s_ = 0;
  readings_.clear();
}

void SelfCalibration::finish() {
  if (job_) take_result();
  if (sampled_s_ < kLeastStretchS || !progress_.began_wrong) return;
  start_job();
  take_result();
}

}  // namespace lissom
