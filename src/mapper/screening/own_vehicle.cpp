#include "mapper/screening/own_vehicle.hpp"

#include <algorithm>

#include "geometry/golden_steps.hpp"

namespace lissom::screening {

void drop_own_vehicle(MarginalisedInterval& marginalised) {
  constexpr float kBlindS = 0.3F;
  constexpr float kLeastBlindM = 1.3F;
  constexpr float kLongestBlindM = 3;
  /// A scanner that looks only across its way sees nothing twice.
  constexpr float kAlongCosine = 0.85F;
  constexpr std::size_t kTried = 100;
  constexpr std::size_t kLeastAlong = 5;
  std::vector<LidarReturn>& returns = marginalised.interval.slice.returns;
  const Vector3f velocity =
      (marginalised.end.map_from_lidar.rotation.conjugate() * marginalised.end.velocity_m_s)
          .cast<float>();
  const float blind_m = std::min(kBlindS * velocity.norm(), kLongestBlindM);
  if (blind_m < kLeastBlindM || returns.empty()) return;
  std::size_t along = 0;
  for (std::size_t i = 0; i < kTried; ++i) {
    const Vector3f& beam = returns[golden_step(i, returns.size())].position;
    along += std::abs(beam.normalized().dot(velocity.normalized())) > kAlongCosine ? 1 : 0;
  }
  if (along < kLeastAlong) return;
  std::erase_if(returns, [&](const LidarReturn& echo) {
    return echo.position.squaredNorm() < blind_m * blind_m;
  });
}

void SweptVolume::add(const MarginalisedInterval& marginalised) {
  /// Faster than anyone runs.
  constexpr double kLeastSpeedMS = 4.5;
  constexpr double kBerthS = 0.08;
  constexpr double kWidestBerthM = 1;
  const Vector3& from = marginalised.begin.map_from_lidar.translation;
  const Vector3& to = marginalised.end.map_from_lidar.translation;
  const double speed_m_s =
      (to - from).norm() / (marginalised.end.time_s - marginalised.begin.time_s);
  const Slice& slice = marginalised.interval.slice;
  // Between keyframes, or in a dropout, the way need not have been straight.
  if (speed_m_s < kLeastSpeedMS || slice.returns.empty() || slice.end_s - slice.begin_s > 0.25)
    return;
  const Vector3& up = marginalised.diagnostics.up;
  segments_.push_back({from, to, up.isZero() ? Vector3::UnitZ() : up,
                       std::min(kBerthS * speed_m_s, kWidestBerthM), marginalised.end.time_s});
}

void SweptVolume::erase_from(DenseMap& map, double now_s) {
  constexpr double kWakeS = 2;
  /// The ground may be close below, and a bridge close above.
  constexpr double kHalfHeightM = 0.2;
  for (; !segments_.empty() && segments_.front().time_s < now_s - kWakeS; segments_.pop_front()) {
    const Segment& segment = segments_.front();
    const Vector3 way = segment.to - segment.from;
    Eigen::AlignedBox3d box(segment.from);
    box.extend(segment.to);
    const Vector3 margin = Vector3::Constant(segment.radius_m);
    map.erase({box.min() - margin, box.max() + margin}, [&](const Vector3& point) {
      const Vector3 offset = point - segment.from;
      const Vector3 aside =
          offset - std::clamp(offset.dot(way) / way.squaredNorm(), 0.0, 1.0) * way;
      return aside.norm() < segment.radius_m && std::abs(aside.dot(segment.up)) < kHalfHeightM;
    });
  }
}

}  // namespace lissom::screening
