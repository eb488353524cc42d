#include "tracking/ride.hpp"

#include <algorithm>
#include <utility>

namespace lissom {
namespace {

/// Strapdown starts this long before a ride shows, so that its gentle start is not missed, and has
/// not yet passed for a bias. The tracker must have had as long again to learn the biases.
constexpr double kLookBackS = 3;
/// The cabin's velocity is a mean over this time.
constexpr double kCabinSpeedSpanS = 0.5;
/// A cabin is small, and whoever rides in it stays about where they are.
constexpr double kMaxCabinRangeM = 4;
constexpr double kMaxSetOffWalkM = 1.5;
constexpr double kMaxCabinWalkM = 3;
/// An IMU's errors seldom reach these speeds in that time. A tilt makes them larger sideways.
constexpr double kSetOffVerticalMS = 0.1;
constexpr double kSetOffSidewaysMS = 0.5;
/// The view shows a cabin that sets off before its speed has reached this.
constexpr double kMaxSetOffErrorMS = 1.5;
/// By how much the false sideways speed may grow in each second of a lift's ride.
constexpr double kSidewaysDriftMS2 = 0.1;
/// The cabin has stopped when its speed is steady, and no more than this share of its highest.
constexpr double kSteadyMS = 0.03;
constexpr double kStoppedShare = 0.3;
/// A shorter journey is no storey, and may be the IMU's error.
constexpr double kMinRideM = 1.5;
/// Unless it is seen to stop, only a cabin as fast as this is believed.
constexpr double kEvidentMS = 1;
/// After longer, strapdown knows nothing. It also bounds what is held.
constexpr double kMaxRideS = 90;
constexpr std::size_t kMaxRideReturns = 10'000'000;
/// The errors that a stop leaves: white noise of the acceleration, and an acceleration that has
/// changed by this in the meantime, upward and sideways.
constexpr double kRideNoiseMS2 = 4e-3;
constexpr double kVerticalChangeMS2 = 0.005;
constexpr double kSidewaysChangeMS2 = 0.05;

/// Of a position at the end of a ride. A stop leaves an eighth of a steady change's effect.
double ride_variance_m2(double duration_s, double change_m_s2, bool has_arrived) {
  const double by_change_m = change_m_s2 * duration_s * duration_s / (has_arrived ? 16 : 2);
  return by_change_m * by_change_m +
         kRideNoiseMS2 * kRideNoiseMS2 * std::pow(duration_s, 3) / (has_arrived ? 12 : 3);
}

}  // namespace

RideFollower::Output RideFollower::add(std::vector<MarginalisedInterval> intervals, bool is_last) {
  Output output;
  for (MarginalisedInterval& marginalised : intervals) {
    if (output.ride) {
      output.later.push_back(std::move(marginalised.interval.slice));
      continue;
    }
    watch(marginalised);
    // Setting off is looked for once in each batch, which is often enough.
    if (!is_riding() &&
        (&marginalised != &intervals.back() || !has_set_off(marginalised.diagnostics))) {
      output.intervals.push_back(std::move(marginalised));
      continue;
    }
    held_returns_ += marginalised.interval.slice.returns.size();
    if (held_returns_ > kMaxRideReturns) marginalised.interval.slice.returns = {};
    held_.push_back(std::move(marginalised));
    const Progress progress = follow();
    const bool is_overdue = path_.back().in_cabin.time_s > needed_from_s() + kMaxRideS;
    if (progress == Progress::kArrived) output.ride = carry(true);
    if (progress == Progress::kUnderWay && is_overdue && is_evident()) {
      output.ride = carry(false);
    }
    if (progress != Progress::kUnderWay || is_overdue) release(output);
  }
  if (is_last) {
    if (is_riding() && is_evident()) output.ride = carry(false);
    release(output);
  }
  if (is_last || output.ride) tracked_from_s_.reset();
  return output;
}

void RideFollower::watch(const MarginalisedInterval& marginalised) {
  const double time_s = marginalised.end.time_s;
  if (!tracked_from_s_) tracked_from_s_ = time_s;
  // A gross error of the velocity is older than any ride, and has spoilt the biases.
  if (marginalised.contradiction &&
      marginalised.contradiction->velocity_error_m_s.norm() > kMaxSetOffErrorMS) {
    tracked_from_s_ = time_s + kLookBackS;
  }
  path_.push_back({marginalised.end, marginalised.diagnostics.inertial});
  if (is_riding()) {
    integrate_from(path_.size() - 1);
    return;
  }
  // Without either sensor, the two cannot be compared.
  const bool is_compared = marginalised.diagnostics.used_imu &&
                           !marginalised.interval.motion.imu_noise.has_dropout &&
                           !marginalised.interval.centroids.empty();
  while (!path_.empty() && (!is_compared || needed_from_s() < time_s - kLookBackS)) {
    path_.pop_front();
  }
}

bool RideFollower::has_set_off(const WindowDiagnostics& diagnostics) {
  if (path_.empty() || needed_from_s() < *tracked_from_s_ + kLookBackS ||
      path_.back().in_cabin.time_s < needed_from_s() + 2 * kCabinSpeedSpanS ||
      diagnostics.range_m > kMaxCabinRangeM || walked_m() > kMaxSetOffWalkM ||
      diagnostics.is_dead_reckoning) {
    return false;
  }
  path_.front().in_world = path_.front().in_cabin;
  integrate_from(1);
  up_ = path_.front().inertial.map_from_upright * Vector3::UnitZ();
  top_speed_m_s_ = top_change_m_s_ = 0;
  has_eased_ = false;
  is_vertical_ = true;
  const Vector3 velocity_m_s = cabin_velocity_m_s();
  return std::abs(up_.dot(velocity_m_s)) > kSetOffVerticalMS ||
         up_.cross(velocity_m_s).norm() > kSetOffSidewaysMS;
}

void RideFollower::integrate_from(std::size_t first) {
  const InertialState& inertial = path_.front().inertial;
  Preintegration measured;
  for (std::size_t i = first; i < path_.size(); ++i) {
    measured.integrate(imu_, path_[i - 1].in_cabin.time_s, path_[i].in_cabin.time_s, inertial);
    path_[i].in_world = measured.predict(path_[i - 1].in_world, inertial);
    path_[i].in_world.time_s = path_[i].in_cabin.time_s;
  }
}

Vector3 RideFollower::cabin_velocity_m_s(double before_s) const {
  const auto step_at = [&](double ago_s) {
    const double time_s = path_.back().in_cabin.time_s - ago_s;
    return std::ranges::lower_bound(path_, time_s, {},
                                    [](const Step& step) { return step.in_cabin.time_s; });
  };
  const auto last = step_at(before_s);
  const auto first =
      std::min(step_at(before_s + kCabinSpeedSpanS), last - (last > path_.begin() ? 1 : 0));
  if (first == last) return Vector3::Zero();
  return (last->carried_m() - first->carried_m()) /
         (last->in_cabin.time_s - first->in_cabin.time_s);
}

double RideFollower::walked_m() const {
  return (path_.back().in_cabin.map_from_lidar.translation -
          path_.front().in_cabin.map_from_lidar.translation)
      .norm();
}

RideFollower::Progress RideFollower::follow() {
  const double duration_s = path_.back().in_cabin.time_s - needed_from_s();
  Vector3 velocity_m_s = cabin_velocity_m_s();
  Vector3 change_m_s = velocity_m_s - cabin_velocity_m_s(kCabinSpeedSpanS);
  Vector3 stopped_m = path_.back().carried_m() - velocity_m_s * duration_s / 2;
  is_vertical_ =
      is_vertical_ && up_.cross(velocity_m_s).norm() <
                          kSetOffSidewaysMS + kSidewaysDriftMS2 * (duration_s - kLookBackS);
  if (is_vertical_) {
    for (Vector3* vector : {&velocity_m_s, &change_m_s, &stopped_m})
      *vector = up_ * up_.dot(*vector);
  }
  top_speed_m_s_ = std::max(top_speed_m_s_, velocity_m_s.norm());
  top_change_m_s_ = std::max(top_change_m_s_, change_m_s.norm());
  has_eased_ = change_m_s.norm() < top_change_m_s_ / 2 ||
               velocity_m_s.norm() < top_speed_m_s_ / 2 || has_eased_;
  const double steady_m_s = kSteadyMS + (is_vertical_ ? 0 : kSidewaysDriftMS2 * kCabinSpeedSpanS);
  if (velocity_m_s.norm() < kStoppedShare * top_speed_m_s_ && change_m_s.norm() < steady_m_s) {
    return stopped_m.norm() > kMinRideM ? Progress::kArrived : Progress::kFalseAlarm;
  }
  // Nobody steps out of a cabin that is under way.
  return walked_m() > kMaxCabinWalkM ? Progress::kFalseAlarm : Progress::kUnderWay;
}

bool RideFollower::is_evident() const {
  // A wrong bias or tilt is an acceleration too, but one that never eases.
  return top_speed_m_s_ > kEvidentMS && has_eased_;
}

Ride RideFollower::carry(bool has_arrived) {
  const double first_s = needed_from_s();
  const double duration_s = path_.back().in_cabin.time_s - first_s;
  // The speed that is left at a stop is taken to have grown evenly.
  const Vector3 false_m_s2 =
      has_arrived ? Vector3(cabin_velocity_m_s() / (duration_s - kCabinSpeedSpanS / 2))
                  : Vector3::Zero();
  const Matrix3 vertical = up_ * up_.transpose();
  const auto in_world = [&](const Step& step) {
    const double time_s = step.in_cabin.time_s - first_s;
    Knot knot = step.in_world;
    knot.map_from_lidar.translation -= false_m_s2 * time_s * time_s / 2;
    knot.velocity_m_s -= false_m_s2 * time_s;
    if (!is_vertical_) return knot;
    // The walls of a lift hold all but the height.
    Knot lifted = step.in_cabin;
    Vector3& position = lifted.map_from_lidar.translation;
    position += vertical * (knot.map_from_lidar.translation - position);
    lifted.velocity_m_s += vertical * (knot.velocity_m_s - lifted.velocity_m_s);
    return lifted;
  };
  // A lift goes straight up, which is only as well known as gravity is.
  const double tilt_rad2 = held_.front().diagnostics.frame_covariance.diagonal().head<2>().mean();
  const double sideways_m2 = is_vertical_
                                 ? tilt_rad2 * std::pow(up_.dot(path_.back().carried_m()), 2)
                                 : ride_variance_m2(duration_s, kSidewaysChangeMS2, has_arrived);
  const Matrix3 covariance_m2 =
      ride_variance_m2(duration_s, kVerticalChangeMS2, has_arrived) * vertical +
      sideways_m2 * (Matrix3::Identity() - vertical);

  auto step = path_.end() - std::ssize(held_);
  for (auto missed = path_.begin() + 1; missed < step; ++missed) {
    const Vector3 error_m =
        in_world(*missed).map_from_lidar.translation - missed->in_cabin.map_from_lidar.translation;
    held_.front().missed_m2_s +=
        error_m.squaredNorm() * (missed->in_cabin.time_s - missed[-1].in_cabin.time_s);
  }
  Knot begin = held_.front().begin;
  for (MarginalisedInterval& one : held_) {
    one.begin = std::exchange(begin, one.end = in_world(*step++));
    one.interval.motion.trajectory.span(one.begin, one.end);
    one.interval.slice.returns = {};
    one.interval.centroids = {};
    one.diagnostics.inertial = path_.front().inertial;
    one.diagnostics.up = up_;
    one.contradiction.reset();
    one.ride_covariance_m2 = covariance_m2 * std::pow((one.end.time_s - first_s) / duration_s, 2);
    one.diagnostics.covariance.bottomRightCorner<3, 3>() += *one.ride_covariance_m2;
  }
  return {held_.front().begin.time_s,
          held_.back().end.time_s,
          begin.map_from_lidar.translation - path_.back().in_cabin.map_from_lidar.translation,
          std::sqrt(covariance_m2.trace()),
          is_vertical_,
          has_arrived};
}

void RideFollower::release(Output& output) {
  std::ranges::move(std::exchange(held_, {}), std::back_inserter(output.intervals));
  held_returns_ = 0;
  path_.clear();
}

}  // namespace lissom
