#include "tracking/local_mapping.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/stopwatch.hpp"
#include "estimation/inertial_motion.hpp"

namespace lissom {
namespace {

/// Sweeps that come faster than this are single lines, with which tracking cannot start unaided,
constexpr double kMaxLinePeriodS = 0.04;
/// so they are skipped until the IMU is about to begin.
constexpr double kBeforeImuS = 0.15;
/// After longer without tracking, not even the height is known.
constexpr double kMaxDeadReckoningS = 120;
/// The IMU's samples are kept this far back: more than any time offset.
constexpr double kKeptImuS = 1;
/// The gyroscope's mean over this time says whether the rig is turning.
constexpr double kTurningSpanS = 0.2;

}  // namespace

LocalMapping::LocalMapping(const SparseMap& map, const Rig& rig, const ImuSpecification& imu)
    : map_(map), imu_(imu), wheels_(std::make_shared<WheelFactor>(rig.lidar_from_base)) {
  if (rig.has_imu) extrinsics_.emplace(rig);
}

void LocalMapping::add(double time_s, const ImuReading& reading) {
  if (extrinsics_) imu_.add(time_s, reading);
}

void LocalMapping::add_wheels(double time_s, const Pose& odom_from_base) {
  wheels_->log.add(time_s, odom_from_base);
  factors_.wheels = wheels_;
}

void LocalMapping::add(double time_s, std::shared_ptr<const Factor> factor) {
  factors_.add(time_s, std::move(factor));
}

void LocalMapping::add(TimedSweep sweep) {
  const double stamp_s = sweep.stamp_s += stamp_correction_s();
  if (instant_from_s_) sweep.forget_point_times();
  if (skew_) skew_->add(sweep);
  if (is_real_time_ && is_checking()) copies_.push_back(sweep);
  held_.push_back(std::move(sweep));
  // An IMU shows motion while the sweeps are still held, and so before any is mapped wrongly.
  if (is_checking() && !imu_.empty()) {
    const double before_s = stamp_s - SkewCheck::kTrialS / 2;
    check_skew(0, imu_.mean(before_s - kTurningSpanS, before_s).gyro_rad_s.norm());
  }
  check_extrinsics(false);
  const double needed_from_s = is_checking() ? stamp_s - ExtrinsicsCheck::kHoldS : HUGE_VAL;
  while (!copies_.empty() && copies_.front().stamp_s <= needed_from_s) copies_.pop_front();
  held_from_s_ = is_real_time_ ? HUGE_VAL : needed_from_s;
}

void LocalMapping::finish() {
  check_extrinsics(true);
  held_from_s_ = HUGE_VAL;
  is_finished_ = true;
}

std::optional<WindowOutput> LocalMapping::next() {
  const StageClock clock(busy_s_);
  if (is_skipping_) skip_tracked_sweeps();
  if (!is_closing_ && !is_skipping_) slice_held_sweeps();
  if (!slicer_) return {};
  if (is_finished_) close_slicer();
  while (std::optional<Slice> slice = next_slice()) {
    if (!tracker_ && !left_off_.is_resumed && slice->returns.empty()) continue;
    if (!tracker_) tracker_.emplace(map_, *motion_, factors_, initial_state_at(slice->begin_s));
    slice->slant_m = slant_m_;
    return record(tracker_->add(std::move(*slice)), false);
  }
  if (!is_closing_) return {};

  WindowOutput last = tracker_ ? record(tracker_->finish(), true) : WindowOutput();
  if (!retracked_.empty()) return last;
  is_closing_ = false;
  last.ends_window = true;
  tracker_.reset();
  overlapping_returns_ += slicer_->overlapping_returns();
  slicer_.reset();
  return last;
}

std::optional<Slice> LocalMapping::next_slice() {
  if (retracked_.empty()) {
    return slicer_->take(imu_prior_ ? imu_prior_->mean.time_offset_at(left_off_.knot.time_s) : 0,
                         is_real_time_);
  }
  Slice slice = std::move(retracked_.front());
  retracked_.pop_front();
  return slice;
}

std::optional<PropagatedState> LocalMapping::propagate(double time_s) const {
  if (!tracker_) return std::nullopt;
  auto now = tracker_->propagate(time_s + stamp_correction_s());
  if (now) now->pose_covariance += drifted_;
  return now;
}

bool LocalMapping::can_be_resumed() const {
  return tracker_ && left_off_.is_resumed && left_off_in_view_ && !is_checking() && !is_closing_ &&
         retracked_.empty() && !ride_follower_.is_riding();
}

void LocalMapping::transfer(Tape& tape) {
  tape(left_off_.knot, inertial_, imu_scales_, frame_covariance_, instant_from_s_, outages_, rides_,
       ride_follower_, lines_before_imu_, overlapping_returns_, wheels_->calibration);
  if (!tape.is_read()) return;
  is_skipping_ = left_off_.is_resumed = true;
  if (inertial_) left_off_.frame_sigmas = frame_covariance_.diagonal().cwiseSqrt().cwiseMax(1e-5);
  if (instant_from_s_) skew_.reset();
}

std::optional<double> LocalMapping::skipping_until_s() const {
  return is_skipping_ ? std::optional(left_off_.knot.time_s) : std::nullopt;
}

void LocalMapping::skip_tracked_sweeps() {
  constexpr double kRoundingS = 1e-5;
  const double until_s = left_off_.knot.time_s + kRoundingS;
  // The check needs the sweeps that it holds.
  for (; !held_.empty() && held_.front().stamp_s <= held_from_s_; held_.pop_front()) {
    TimedSweep& sweep = held_.front();
    const auto tracked_s = static_cast<float>(until_s - sweep.stamp_s);
    std::erase_if(sweep.returns,
                  [&](const LidarReturn& echo) { return echo.offset_s <= tracked_s; });
    if (!sweep.returns.empty()) {
      // What is left of it must not be sliced as if it began before the knot.
      const float gone_s = std::max(0.0F, tracked_s);
      for (LidarReturn& echo : sweep.returns) echo.offset_s -= gone_s;
      sweep.stamp_s += gone_s;
      is_skipping_ = false;
      return;
    }
    imu_.forget_before(std::min(sweep.stamp_s, ride_follower_.needed_from_s()) - 2 * kKeptImuS);
    wheels_->log.forget_before(sweep.stamp_s - 2 * kKeptImuS);
  }
}

bool LocalMapping::is_checking() const {
  return extrinsics_ && extrinsics_->outcome() == ExtrinsicsCheck::Outcome::kPending;
}

void LocalMapping::check_extrinsics(bool is_last) {
  if (!is_checking()) return;
  const StageClock clock(busy_s_);
  extrinsics_->examine(is_real_time_ ? copies_ : held_, imu_, is_last);
  if (stamp_correction_s() != 0) {
    for (TimedSweep& sweep : held_) sweep.stamp_s += stamp_correction_s();
    if (slicer_ && !held_.empty()) held_.pop_front();  // It now has the time of the one before.
  }
  if (extrinsics_->mended_axes()) imu_.mend(*extrinsics_->mended_axes());
  const std::optional<ImuPrior>& prior = extrinsics_->prior();
  const bool is_news =
      extrinsics_->outcome() == ExtrinsicsCheck::Outcome::kFound ||
      extrinsics_->outcome() == ExtrinsicsCheck::Outcome::kContradicted ||
      extrinsics_->mended_axes() ||
      (!is_checking() && prior &&
       (!imu_prior_ || std::abs(prior->mean.time_offset_s) > kMaxUsualTimeOffsetS));
  if (is_news && slicer_) close_slicer();
}

void LocalMapping::check_skew(double speed_m_s, double rate_rad_s) {
  if (!skew_ || !skew_->examine(speed_m_s, rate_rad_s)) return;
  instant_from_s_ = slicer_ ? slicer_->latest_s() + skew_->sweep_length_s() / 2 : -HUGE_VAL;
  for (TimedSweep& sweep : held_) sweep.forget_point_times();
  for (TimedSweep& sweep : copies_) sweep.forget_point_times();
  if (slicer_) close_slicer();
}

void LocalMapping::slice_held_sweeps() {
  for (; !held_.empty() && held_.front().stamp_s <= held_from_s_; held_.pop_front()) {
    if (!slicer_ && is_line_before_imu()) {
      ++lines_before_imu_;
      continue;
    }
    if (!slicer_) start_slicer();
    slicer_->add(std::move(held_.front()));
  }
}

bool LocalMapping::is_line_before_imu() const {
  const double stamp_s = held_.front().stamp_s;
  return !imu_.empty() && stamp_s < imu_.earliest_s() - kBeforeImuS && held_.size() > 1 &&
         held_[1].stamp_s - stamp_s < kMaxLinePeriodS;
}

void LocalMapping::start_slicer() {
  imu_prior_ = extrinsics_ && !imu_.empty() ? extrinsics_->prior() : std::nullopt;
  if (imu_prior_) imu_prior_->mean.scales = imu_scales_;
  if (imu_prior_ && left_off_.frame_sigmas) imu_prior_->mean = *inertial_;
  motion_ = make_motion_model(imu_prior_ ? &imu_ : nullptr);
  slicer_.emplace(*motion_);
  if (left_off_.is_resumed) slicer_->resume_at(left_off_.knot.time_s);
}

void LocalMapping::close_slicer() {
  slicer_->finish();
  is_closing_ = true;
}

InitialState LocalMapping::initial_state_at(double time_s) const {
  InitialState initial = left_off_;
  initial.imu = imu_prior_.value_or(ImuPrior());
  initial.is_real_time = is_real_time_;
  Knot& knot = initial.knot;
  if (initial.is_resumed || !inertial_ || time_s > knot.time_s + kMaxDeadReckoningS ||
      imu_.longest_gap_s(knot.time_s, time_s) > InertialMotion::kSilenceS) {
    return initial;
  }
  const InertialMotion motion(imu_);
  while (knot.time_s < time_s - 1e-6) {
    knot = motion.predict({&knot, 1}, *inertial_,
                          std::min(time_s, knot.time_s + InertialMotion::kKnotSpacingS));
  }
  // A tilt sends dead reckoning astray sideways, but hardly up or down.
  const Vector3 up = motion.up(*inertial_);
  const Vector3& lost_at = left_off_.knot.map_from_lidar.translation;
  Vector3& position = knot.map_from_lidar.translation;
  position = lost_at + up * up.dot(position - lost_at);
  initial.is_dead_reckoned = imu_.roughness(time_s).clipped_s < left_off_.knot.time_s;
  return initial;
}

WindowOutput LocalMapping::record(std::vector<MarginalisedInterval> intervals, bool is_last) {
  TrackingFailure failure = tracker_->failure();
  const bool was_riding = ride_follower_.is_riding();
  auto [passed, ride, later] =
      ride_follower_.add(std::move(intervals), is_last || failure != TrackingFailure::kNone);
  if (was_riding != ride_follower_.is_riding()) {
    motion_->overrule_imu_until(was_riding ? -HUGE_VAL : HUGE_VAL);
  }
  for (const MarginalisedInterval& marginalised : passed) note_progress(marginalised);
  if (!passed.empty() && passed.back().diagnostics.range_m > 0) {
    const Knot& from = passed.front().begin;
    const Knot& to = passed.back().end;
    const Vector6 rates =
        subtract_poses(to.map_from_lidar, from.map_from_lidar) / (to.time_s - from.time_s);
    check_skew(rates.tail<3>().norm(), rates.head<3>().norm());
  }
  if (ride) {
    if (!ride->has_arrived && !(is_last && is_finished_)) failure = TrackingFailure::kCarriedOff;
    end_ride(*ride, std::move(later));
  }
  if (failure == TrackingFailure::kNone) return {std::move(passed), ride.has_value()};
  if (!is_lost()) {
    outages_.push_back({failure, {}, {}});
    if (left_off_.is_resumed) outages_.back().from_s = left_off_.knot.time_s;
  }
  left_off_.is_resumed = false;
  left_off_.frame_sigmas.reset();
  tracker_.reset();
  return {.intervals = std::move(passed), .ends_window = true, .ends_segment = true};
}

void LocalMapping::note_progress(const MarginalisedInterval& marginalised) {
  const double end_s = marginalised.end.time_s;
  if (is_lost()) outages_.back().to_s = end_s;
  left_off_ = {.knot = marginalised.end, .is_resumed = true};
  left_off_in_view_ = !marginalised.interval.slice.returns.empty() &&
                      marginalised.diagnostics.degeneracy.translation.empty();
  frame_covariance_ = marginalised.diagnostics.frame_covariance;
  inertial_.reset();
  if (imu_prior_) inertial_ = imu_prior_->mean = marginalised.diagnostics.inertial;
  const double needed_from_s = std::min(
      {end_s, copies_.empty() ? end_s : copies_.front().stamp_s, ride_follower_.needed_from_s()});
  imu_.forget_before(marginalised.diagnostics.inertial.imu_time_s(needed_from_s) - kKeptImuS);
  factors_.forget_until(end_s);
  wheels_->count_slip(marginalised.begin, marginalised.end);
  if (left_off_in_view_ && marginalised.diagnostics.degeneracy.rotation.empty())
    wheels_->learn(marginalised.begin, marginalised.end);
  wheels_->log.forget_before(end_s - kKeptImuS);
  if (is_real_time_) note_drift(marginalised);
}

void LocalMapping::end_ride(const Ride& ride, std::vector<Slice> later) {
  rides_.push_back(ride);
  // What came after was tracked in the cabin's place of departure.
  std::ranges::move(tracker_->take_slices(), std::back_inserter(later));
  retracked_.insert(retracked_.begin(), std::move_iterator(later.begin()),
                    std::move_iterator(later.end()));
  tracker_.reset();
  motion_->overrule_imu_until(-HUGE_VAL);
  left_off_.has_arrived = true;
}

void LocalMapping::note_drift(const MarginalisedInterval& marginalised) {
  const Knot& end = marginalised.end;
  const Matrix6 whole = drift_.add(
      end.time_s, end.map_from_lidar.translation, marginalised.diagnostics.covariance,
      marginalised.diagnostics.map_uncertainty, !marginalised.interval.slice.returns.empty());
  drifted_ = swapped(whole);
}

}  // namespace lissom
