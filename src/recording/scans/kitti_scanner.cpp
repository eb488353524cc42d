#include "recording/scans/kitti_scanner.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/quantile.hpp"
#include "geometry/rotation.hpp"

namespace lissom {

bool has_kitti_beams(const std::vector<LidarReturn>& returns) {
  if (returns.empty()) return false;
  std::vector<double> sines;
  sines.reserve(returns.size());
  for (const LidarReturn& point : returns) sines.push_back(point.position.normalized().z());
  // Its beams reach from -24.8° to +2°; parallax and deskewing move that by a few degrees.
  const double lowest_deg = degrees(std::asin(quantile(sines, 0.005)));
  const double highest_deg = degrees(std::asin(quantile(sines, 0.995)));
  return lowest_deg > -28 && lowest_deg < -20 && highest_deg < 5;
}

void correct_kitti_elevation(std::vector<LidarReturn>& returns) {
  constexpr double kErrorRad = radians(0.205);
  const auto sine = static_cast<float>(std::sin(kErrorRad));
  const auto cosine = static_cast<float>(std::cos(kErrorRad));
  for (LidarReturn& point : returns) {
    Vector3f& position = point.position;
    const float level = position.head<2>().norm();
    if (level == 0) continue;
    position.head<2>() *= cosine - sine * position.z() / level;
    position.z() = cosine * position.z() + sine * level;
  }
}

void label_kitti_lasers(std::vector<LidarReturn>& returns) {
  constexpr std::size_t kLasers = 64;
  // Deskewing can send a few points back across the start of their ring.
  constexpr std::size_t kLeastRingReturns = 20;
  const auto quadrant_of = [](const Vector3f& at) {
    return at.y() >= 0 ? (at.x() >= 0 ? 0 : 1) : (at.x() < 0 ? 2 : 3);
  };
  std::vector<std::size_t> starts{0};
  for (std::size_t i = 1; i < returns.size(); ++i) {
    if (quadrant_of(returns[i].position) + 1 < quadrant_of(returns[i - 1].position) &&
        i >= starts.back() + kLeastRingReturns) {
      starts.push_back(i);
    }
  }
  // The highest lasers may have seen only sky.
  if (starts.size() > kLasers || starts.size() < kLasers - 8) return;
  std::size_t ring = 0;
  for (std::size_t i = 0; i < returns.size(); ++i) {
    if (ring + 1 < starts.size() && i == starts[ring + 1]) ++ring;
    returns[i].laser = static_cast<std::uint8_t>(starts.size() - 1 - ring);
  }
}

void time_kitti_raw(std::vector<LidarReturn>& returns, double duration_s) {
  for (LidarReturn& point : returns) {
    const double azimuth = std::atan2(point.position.y(), point.position.x());
    const double share = std::max(0.0, (1 - azimuth / std::numbers::pi) / 2);
    point.offset_s = static_cast<float>(share * duration_s);
  }
}

}  // namespace lissom
