#include "tracking/local_mapping.hpp"

#include <limits>
#include <utility>

namespace lissom {
namespace {

/// A slice is tracked once the IMU has passed it by more than any lag,
constexpr double kImuLeadS = 0.15;
/// or once the LiDAR has passed it by this much: the IMU has then fallen silent.
constexpr double kImuPatienceS = 1;
/// After this long without a sample, the knots must follow the fine motion themselves.
constexpr double kImuSilenceS = 0.25;
/// Sweeps that come faster than this are single lines, with which tracking cannot start unaided.
constexpr double kMaxLinePeriodS = 0.04;
constexpr double kForever = std::numeric_limits<double>::infinity();

}  // namespace

LocalMapping::LocalMapping(SparseMap& map, const Rig& rig) : map_(map) {
  if (rig.has_imu) mounting_.emplace(rig.imu_from_lidar);
}

void LocalMapping::add(double time_s, const ImuReading& reading) {
  if (mounting_ && !is_lost()) imu_.add(time_s, reading);
}

void LocalMapping::add(TimedSweep sweep) {
  if (is_lost()) return;
  latest_s_ = sweep.stamp_s;
  held_.push_back(std::move(sweep));
  release(latest_s_ - MountingCheck::kHoldS);
  track(true);
}

void LocalMapping::finish() {
  release(kForever);
  finish_tracker();
}

void LocalMapping::release(double until_s) {
  using enum MountingCheck::Outcome;
  if (mounting_ && mounting_->outcome() == kPending) {
    mounting_->examine(held_, imu_, until_s == kForever);
    const bool has_changed =
        mounting_->outcome() == kFound ||
        (mounting_->outcome() != kPending && mounting_->guess() && !tracks_with_imu_);
    if (has_changed && tracker_) {
      finish_tracker();
      if (!is_lost()) tracker_.reset();
    }
  }
  if (!mounting_ || mounting_->outcome() != kPending) until_s = kForever;

  for (; !held_.empty() && held_.front().stamp_s <= until_s; held_.pop_front()) {
    TimedSweep& sweep = held_.front();
    if (!tracker_ && !imu_.empty() && sweep.stamp_s < imu_.earliest_s() - kImuLeadS &&
        held_.size() > 1 && held_[1].stamp_s - sweep.stamp_s < kMaxLinePeriodS) {
      ++lines_before_imu_;
      continue;
    }
    if (!tracker_) start_tracker();
    if (tracks_with_imu_) {
      const double silence_s = imu_.longest_gap_s(sweep.stamp_s, sweep.stamp_s);
      slicer_->set_interval(Tracker::interval_s(silence_s < kImuSilenceS));
    }
    slicer_->add(sweep.stamp_s, std::move(sweep.returns));
  }
}

void LocalMapping::start_tracker() {
  const auto guess = mounting_ && !imu_.empty() ? mounting_->guess() : std::nullopt;
  tracks_with_imu_ = guess.has_value();
  slicer_.emplace(Tracker::interval_s(tracks_with_imu_), tracks_with_imu_);
  if (last_settled_) slicer_->resume_at(last_settled_->time_s);
  tracker_.emplace(map_, imu_, guess, last_settled_);
}

void LocalMapping::track(bool waits_for_imu) {
  if (!tracker_) return;
  for (auto& ready = slicer_->ready; !ready.empty(); ready.pop_front()) {
    const double end_s = ready.front().end_s;
    if (waits_for_imu && !imu_.empty() && imu_.latest_s() < end_s + kImuLeadS &&
        latest_s_ < end_s + kImuPatienceS) {
      break;
    }
    tracker_->add(std::move(ready.front()));
  }
  if (!waits_for_imu) tracker_->finish();
  for (SettledInterval& settled : tracker_->take_settled()) {
    last_settled_ = settled.end;
    settled_.push_back(std::move(settled));
  }
  if (last_settled_) imu_.forget_before(last_settled_->time_s - kImuPatienceS);
}

void LocalMapping::finish_tracker() {
  if (slicer_) slicer_->flush();
  track(false);
}

std::vector<SettledInterval> LocalMapping::take_settled() {
  return std::exchange(settled_, {});
}

}  // namespace lissom
