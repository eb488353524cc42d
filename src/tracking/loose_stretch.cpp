#include "tracking/loose_stretch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom {
namespace {

constexpr double kLooseSigmaM = 0.02;
/// About 200 MB. Of a longer stretch, the start keeps its error.
constexpr std::size_t kMaxHeldReturns = 10'000'000;

double position_sigma_m(const Standing& standing) {
  return std::sqrt(standing.covariance.diagonal().tail<3>().sum());
}

}  // namespace

bool LooseStretch::is_loose(const Standing& standing) {
  return standing.used_imu && !standing.weak.of_movement.empty() &&
         position_sigma_m(standing) > kLooseSigmaM;
}

void LooseStretch::add(SettledInterval settled, std::vector<SettledInterval>& released) {
  if (!held_.empty()) {
    spread(settled.begin.map_from_lidar.translation - held_.back().end.map_from_lidar.translation);
  }
  held_returns_ += settled.interval.slice.returns.size();
  held_.push_back(std::move(settled));
  if (!is_loose(held_.back().standing)) release_all(released);
  while (held_returns_ > kMaxHeldReturns) release_oldest(released);
}

void LooseStretch::spread(const Vector3& jump) {
  if (jump.isZero()) return;
  // Dead reckoning errs nearly the same way throughout, so each pose errs as its sigma says.
  const double first_m = position_sigma_m(held_.front().standing);
  const double growth_m = position_sigma_m(held_.back().standing) - first_m;
  if (growth_m <= 0) return;
  Vector3 begin_shift = Vector3::Zero();
  for (SettledInterval& settled : held_) {
    // Only along its weak directions can an interval move and still lie on the map.
    Vector3 end_shift = Vector3::Zero();
    for (const Vector3& direction : settled.standing.weak.of_movement) {
      end_shift += direction * direction.dot(jump);
    }
    end_shift *= std::clamp((position_sigma_m(settled.standing) - first_m) / growth_m, 0.0, 1.0);
    settled.interval.path.shift(begin_shift, end_shift);
    settled.begin.map_from_lidar.translation += begin_shift;
    settled.end.map_from_lidar.translation += end_shift;
    settled.end.velocity_m_s +=
        (end_shift - begin_shift) / (settled.end.time_s - settled.begin.time_s);
    begin_shift = end_shift;
  }
}

void LooseStretch::release_all(std::vector<SettledInterval>& released) {
  while (!held_.empty()) release_oldest(released);
}

void LooseStretch::release_oldest(std::vector<SettledInterval>& released) {
  held_returns_ -= held_.front().interval.slice.returns.size();
  released.push_back(std::move(held_.front()));
  held_.pop_front();
}

}  // namespace lissom
