#include "replay/replay.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/error.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// The IMU's samples this long before and after a slice may matter: more than any time offset.
constexpr double kImuMarginS = 1;

}  // namespace

Replay::Replay(Recording& recording, const Settings& settings, SolvedTrajectory solution,
               Outputs outputs)
    : recording_(recording),
      lidar_(settings.lidar),
      solution_(std::move(solution)),
      outputs_(std::move(outputs)),
      scanners_(std::max<std::size_t>(1, recording.rig().lidars.size())),
      merger_(scanners_.size()),
      imu_(settings.imu.specification),
      motion_(make_motion_model(
          solution_.used_imu && recording.rig().has_imu && settings.imu.enabled ? &imu_ : nullptr)),
      slicer_(*motion_) {
  const std::vector<RigLidar>& recorded = recording.rig().lidars;
  if (solution_.lidars.size() > 1 &&
      (recorded.empty() || recorded.front().name != solution_.lidars.front().name)) {
    throw UsageError(fmt::format("The result's first LiDAR is {}. Give the settings that it had.",
                                 solution_.lidars.front().name));
  }
  for (std::size_t i = 1; i < recorded.size(); ++i) {
    const auto known =
        std::ranges::find(solution_.lidars, recorded[i].name, &LidarCalibration::name);
    if (known == solution_.lidars.end() || !known->first_from_lidar) continue;
    scanners_[i] = {.known = &*known, .intrinsics = LidarIntrinsics(known->intrinsics)};
    merger_.set_mount(i, *known->first_from_lidar);
  }
}

bool Replay::step() {
  std::optional<Measurement> measurement = has_outrun_solution_ ? std::nullopt : read();
  const bool has_more = measurement.has_value();
  if (has_more) {
    add(std::move(*measurement));
  } else {
    merger_.finish();
    while (std::optional<TimedSweep> merged = merger_.take()) slice(std::move(*merged));
    slicer_.finish();
  }
  while (std::optional<Slice> slice = slicer_.take(solution_.time_offset_s)) {
    imu_.forget_before(slice->begin_s - kImuMarginS);
    has_outrun_solution_ =
        slice->begin_s > seconds_of(solution_.end_ns - origin_ns()) + kImuMarginS;
    pass_on(std::move(*slice));
  }
  return has_more;
}

std::optional<Measurement> Replay::read() {
  std::optional<Measurement> measurement;
  std::vector<Image> images;
  try {
    measurement = outputs_.image ? recording_.next(images) : recording_.next();
  } catch (const std::exception& error) {
    read_failure_ = error.what();
  }
  for (Image& image : images) outputs_.image(std::move(image));
  return measurement;
}

void Replay::add(Measurement measurement) {
  const std::int64_t stamp_ns = std::visit([](auto& one) { return one.stamp_ns; }, measurement);
  if (!origin_ns_) origin_ns_ = stamp_ns;
  const double time_s = seconds_of(stamp_ns - *origin_ns_);
  for (const auto& [wheels_ns, odom_from_base] : recording_.take_wheels()) {
    if (outputs_.wheels) outputs_.wheels(seconds_of(wheels_ns - *origin_ns_), odom_from_base);
  }
  if (auto* sweep = std::get_if<Sweep>(&measurement)) {
    if (!first_sweep_ns_) first_sweep_ns_ = stamp_ns;
    drop_unusable_returns(sweep->returns, lidar_.min_range_m, lidar_.max_range_m);
    const bool is_first = sweep->returns.empty() || sweep->returns.front().lidar == 0;
    const bool is_late = solution_.stamps_at_sweep_end && is_first;
    add(TimedSweep{time_s - (is_late ? recording_.rig().sweep_doubt_s : 0),
                   std::move(sweep->returns)});
  } else if (motion_->is_inertial()) {
    const ImuSample& sample = std::get<ImuSample>(measurement);
    const ImuReading reading{solution_.imu_axes.gyro * sample.gyro_rad_s,
                             solution_.imu_axes.accel * sample.accel_m_s2};
    imu_.add(time_s, reading);
    if (outputs_.imu) outputs_.imu(time_s, reading);
  }
}

void Replay::add(TimedSweep sweep) {
  const std::size_t lidar = sweep.returns.empty() ? 0 : sweep.returns.front().lidar;
  Scanner& scanner = scanners_[lidar];
  scanner.lasers.label(sweep.returns);
  if (scanners_.size() == 1) return slice(std::move(sweep));
  if (lidar != 0) {
    if (scanner.known == nullptr) return;
    for (LidarReturn& echo : sweep.returns)
      echo.intensity *= static_cast<float>(scanner.known->intensity_gain);
    scanner.intrinsics.correct(sweep.returns);
    sweep.stamp_s -= scanner.known->lag_s;
  }
  merger_.add(lidar, std::move(sweep));
  while (std::optional<TimedSweep> merged = merger_.take()) slice(std::move(*merged));
}

void Replay::slice(TimedSweep sweep) {
  if (outputs_.sweep) outputs_.sweep(sweep.stamp_s);
  if (solution_.sweeps_are_instants) sweep.forget_point_times();
  slicer_.add(std::move(sweep));
}

void Replay::pass_on(Slice slice) {
  const std::int64_t middle_ns = origin_ns() + nanoseconds_of((slice.begin_s + slice.end_s) / 2);
  for (const auto& [from_ns, to_ns] : solution_.rides_ns) {
    if (middle_ns > from_ns && middle_ns < to_ns) slice.returns.clear();
  }
  std::optional<SolvedMotion> solved = solution_.motion_over(slice, origin_ns());
  const bool follows = std::exchange(has_passed_last_slice_, false);
  if (!solved) {
    if (!slice.returns.empty()) left_out_s_ += slice.end_s - slice.begin_s;
    return;
  }
  solved->is_continuous = solved->is_continuous && follows;
  if (!solved->is_continuous && slice.returns.empty()) return;  // A dropout begins nothing.
  has_passed_last_slice_ = true;

  visit_first_lidar(slice.returns, [&](auto run) { solution_.intrinsics.correct(run); });
  slice.slant_m = static_cast<float>(solution_.intrinsics.slant_m());
  ReplayedInterval replayed{{std::move(slice), {}, {}}, *solved};
  const MotionModel& motion = imu_.empty() ? before_imu_ : *motion_;
  motion.trace(solved->begin, solved->end, solved->inertial, replayed.interval.motion);
  outputs_.interval(std::move(replayed));
}

}  // namespace lissom
