#include "mapper/lidars/rig_lidars.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/durations.hpp"
#include "common/error.hpp"

namespace lissom {
namespace {

/// A mount that so much motion has not shown is not waited for.
constexpr double kLongestSettlingS = 90;

/// With the poses of the settings.
std::vector<RigLidar> lidars_as_set(std::vector<RigLidar> lidars,
                                    const std::vector<double>& numbers) {
  constexpr std::size_t kPoseNumbers = 7;
  if (lidars.size() > kMaxLidars)
    throw UsageError(fmt::format("A rig can have {} LiDARs at most.", kMaxLidars));
  if (numbers.empty() || lidars.size() < 2) return lidars;
  if (numbers.size() != kPoseNumbers * (lidars.size() - 1)) {
    throw UsageError(fmt::format(
        "lidar.other_poses has {} numbers, and needs {}: seven for each LiDAR after the first.",
        numbers.size(), kPoseNumbers * (lidars.size() - 1)));
  }
  for (std::size_t i = 1; i < lidars.size(); ++i) {
    const double* own = &numbers[kPoseNumbers * (i - 1)];
    constexpr double kTypingError = 0.1;
    const Quaternion rotation(own + 3);
    if (std::abs(rotation.norm() - 1) > kTypingError)
      throw UsageError("In lidar.other_poses, each pose is x y z and a unit quaternion, w last.");
    lidars[i].first_from_lidar = Pose{rotation.normalized(), Vector3(own)};
  }
  return lidars;
}

}  // namespace

RigLidars::RigLidars(const Settings& settings, const Rig& rig, LocalMapping& local_mapping)
    : first(settings, local_mapping),
      local_mapping_(local_mapping),
      first_name_(rig.lidars.empty() ? "" : rig.lidars.front().name),
      merger_(std::max<std::size_t>(1, rig.lidars.size())) {
  const std::vector<RigLidar> all = lidars_as_set(rig.lidars, settings.lidar.other_poses);
  for (std::size_t i = 1; i < all.size(); ++i)
    others_.emplace_back(i, all[i], settings, local_mapping);
}

void RigLidars::add(TimedSweep sweep) {
  const std::size_t lidar = sweep.returns.empty() ? 0 : sweep.returns.front().lidar;
  if (lidar > others_.size()) {
    has_unlisted_ = true;
    return;
  }
  if (lidar == 0) first.correct(sweep);
  if (!has_several()) return local_mapping_.add(std::move(sweep));
  if (lidar == 0) {
    if (sweep.returns.empty()) return;
    if (sweep.stamp_s > first_until_s_ + 1) first_silent_s_ += sweep.stamp_s - first_until_s_;
    first_until_s_ = sweep.stamp_s;
  } else if (const std::optional<Pose> pose = others_[lidar - 1].correct(sweep)) {
    merger_.set_mount(lidar, *pose);
  } else {
    return;
  }
  merger_.add(lidar, std::move(sweep));
  hand_over();
}

void RigLidars::hand_over() {
  while (std::optional<TimedSweep> merged = merger_.take()) local_mapping_.add(std::move(*merged));
}

void RigLidars::add(double time_s, const ImuReading& reading) {
  first.add(time_s, reading);
  for (lidars::OtherLidar& other : others_) other.calibration.add(time_s, reading);
}

void RigLidars::add(const MarginalisedInterval& marginalised) {
  first.add(marginalised);
  for (lidars::OtherLidar& other : others_) other.add(marginalised);
  if (marginalised.is_moving()) moving_s_ += marginalised.end.time_s - marginalised.begin.time_s;
  if (marginalised.end.time_s > first_until_s_ + 1) {
    first_silent_s_ += marginalised.end.time_s - first_until_s_;
    first_until_s_ = marginalised.end.time_s;
  }
}

void RigLidars::flush() {
  merger_.finish();
  hand_over();
}

void RigLidars::finish() {
  first.finish();
  for (lidars::OtherLidar& other : others_) other.finish();
}

void RigLidars::run_in_real_time() {
  first.run_in_real_time();
  for (lidars::OtherLidar& other : others_) other.run_in_real_time();
}

bool RigLidars::began_wrong() const {
  return has_several() ? !has_taken_over_ : first.began_wrong();
}

bool RigLidars::has_settled() const {
  if (!has_several()) return first.has_settled();
  return moving_s_ > kLongestSettlingS ||
         (first.is_known() && std::ranges::all_of(others_, &lidars::OtherLidar::has_settled));
}

void RigLidars::take_over(const RigLidars& other) {
  first.take_over(other.first);
  for (std::size_t i = 0; i < others_.size(); ++i) others_[i].take_over(other.others_[i]);
  has_taken_over_ = true;
}

void RigLidars::transfer(Tape& tape) {
  std::size_t count = others_.size();
  tape(first, has_taken_over_, count);
  if (count != others_.size())
    throw UsageError("The checkpoint is of other LiDARs. Name those, or run without --resume.");
  for (lidars::OtherLidar& other : others_) tape(other);
}

std::vector<LidarCalibration> RigLidars::results() const {
  std::vector<LidarCalibration> all{{first_name_, Pose()}};
  for (const lidars::OtherLidar& other : others_) all.push_back(other.result());
  return all;
}

void RigLidars::tell(Remarks& remarks) const {
  if (has_unlisted_)
    remarks.add(Fault::kLidarUnused,
                "The sweeps of a LiDAR that the rig does not list are not used.");
  if (has_several() && first_silent_s_ > 0) {
    remarks.notes.push_back(fmt::format("The LiDAR {} was silent for {}", first_name_,
                                        duration_in_words(first_silent_s_)));
  }
  for (const lidars::OtherLidar& other : others_) other.tell(remarks);
}

}  // namespace lissom
