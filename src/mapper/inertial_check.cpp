#include "mapper/inertial_check.hpp"

#include <algorithm>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Each strapdown lasts this long, and the next begins after a third of it.
constexpr double kStrapdownS = 3;
/// A poor IMU on a shaken rig misses by less in that time. A tilt makes its error larger sideways.
constexpr double kMaxSidewaysMissM = 1.5;
constexpr double kMaxVerticalMissM = 0.5;
constexpr double kMaxMissRad = radians(10);

}  // namespace

bool InertialCheck::Disagreement::is_of_rotation() const {
  return angle_rad > kMaxMissRad;
}

double InertialCheck::Disagreement::slip_m() const {
  // The miss of one strapdown shows a speed, which may have been kept up throughout.
  return distance_m * (to_s - from_s) / kStrapdownS;
}

double InertialCheck::expected_error_m() const {
  double squares_m2 = 0;
  for (const Disagreement& one : disagreements_) squares_m2 += one.slip_m() * one.slip_m();
  // After an alignment, half of a slip lies on either side of it.
  return std::sqrt(squares_m2) / 2;
}

void InertialCheck::add(const MarginalisedInterval& marginalised) {
  const double time_s = marginalised.end.time_s;
  const Interval& interval = marginalised.interval;
  // A ride that was followed explains its own start.
  if (marginalised.ride_covariance_m2) {
    std::erase_if(disagreements_,
                  [&](const Disagreement& one) { return one.from_s > time_s - 2 * kStrapdownS; });
  }
  // Where the IMU leads, what the view corrects afterwards is accounted for as slip.
  if (marginalised.begins_segment || marginalised.diagnostics.is_dead_reckoning ||
      !marginalised.diagnostics.used_imu || interval.motion.imu_noise.has_dropout ||
      marginalised.ride_covariance_m2) {
    strapdowns_.clear();
    settled_s_ = time_s + kStrapdownS;
  }
  for (Strapdown& strapdown : strapdowns_) {
    strapdown.knot = interval.motion.preintegration.predict(strapdown.knot, strapdown.inertial);
  }
  if (!strapdowns_.empty() && time_s >= strapdowns_.front().from_s + kStrapdownS) {
    compare(strapdowns_.front(), marginalised);
    strapdowns_.pop_front();
  }
  if (time_s >= settled_s_ && !interval.centroids.empty() &&
      (strapdowns_.empty() || time_s >= strapdowns_.back().from_s + kStrapdownS / 3)) {
    strapdowns_.push_back({time_s, marginalised.end, marginalised.diagnostics.inertial});
  }
}

void InertialCheck::compare(const Strapdown& strapdown, const MarginalisedInterval& marginalised) {
  const Pose& tracked = marginalised.end.map_from_lidar;
  const Vector3 miss_m = strapdown.knot.map_from_lidar.translation - tracked.translation;
  const Disagreement found{
      strapdown.from_s, marginalised.end.time_s, miss_m.norm(),
      strapdown.knot.map_from_lidar.rotation.angularDistance(tracked.rotation)};
  const double loose_m =
      3 * std::sqrt(marginalised.diagnostics.covariance.diagonal().tail<3>().sum());
  if (found.distance_m < kMaxSidewaysMissM + loose_m && !found.is_of_rotation() &&
      std::abs(miss_m.dot(marginalised.diagnostics.up)) < kMaxVerticalMissM + loose_m) {
    return;
  }
  if (disagreements_.empty() || disagreements_.back().to_s < found.from_s - kStrapdownS) {
    disagreements_.push_back(found);
  }
  Disagreement& last = disagreements_.back();
  last = {last.from_s, found.to_s, std::max(last.distance_m, found.distance_m),
          std::max(last.angle_rad, found.angle_rad)};
}

}  // namespace lissom
