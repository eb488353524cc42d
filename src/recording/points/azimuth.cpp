#include "recording/points/azimuth.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace lissom {
namespace {

/// The beams of one firing are fanned out in azimuth by up to about 20°.
constexpr double kBeamFanTurns = 25.0 / 360;
/// Of the steps from one return to the next, this share stays within that fan.
constexpr double kMinSmoothShare = 0.9;
constexpr double kMinTurns = 0.3;
/// A sweep overlaps its start a little; one stored beam by beam circles many times.
constexpr double kMaxTurnsInFiringOrder = 1.5;
constexpr std::size_t kMinReturns = 100;

double azimuth_turns(const LidarReturn& point) {
  return std::atan2(point.position.y(), point.position.x()) / (2 * std::numbers::pi);
}

/// The same angle, in [least, least + 1).
double wrapped(double turns, double least) {
  return turns - std::floor(turns - least);
}

}  // namespace

std::optional<Spin> find_spin(const std::vector<LidarReturn>& returns) {
  if (returns.size() < kMinReturns) return std::nullopt;
  double turns = 0;
  double smooth = 0;
  double ahead = 0;
  double previous = azimuth_turns(returns.front());
  for (const LidarReturn& point : returns) {
    const double azimuth = azimuth_turns(point);
    const double step = wrapped(azimuth - previous, -0.5);
    turns += step;
    if (std::abs(step) < kBeamFanTurns) ++smooth;
    if (point.position.z() > point.position.head<2>().norm()) ++ahead;
    previous = azimuth;
  }
  const auto count = static_cast<double>(returns.size());
  const bool depth_camera = ahead > count / 2;  // It looks along z, and its rows pass round it.
  if (depth_camera || smooth < kMinSmoothShare * count || std::abs(turns) < kMinTurns) {
    return std::nullopt;
  }
  const bool clockwise = turns < 0;
  return Spin{clockwise, std::abs(turns) > kMaxTurnsInFiringOrder,
              (clockwise ? -1 : 1) * azimuth_turns(returns.front()), std::abs(turns)};
}

double turns_between(const Spin& earlier, const Spin& later) {
  if (earlier.beam_by_beam) return 1;
  const double turns =
      wrapped(later.start_turns - earlier.start_turns, earlier.turns - 2 * kBeamFanTurns);
  return turns < 1 - 2 * kBeamFanTurns ? turns : 1;
}

void time_by_azimuth(std::vector<LidarReturn>& returns, const Spin& spin, double turn_s) {
  if (returns.empty()) return;
  const double sense = spin.clockwise ? -1 : 1;
  const double start = sense * azimuth_turns(returns.front());
  double turns = 0;
  for (LidarReturn& point : returns) {
    const double from_start = sense * azimuth_turns(point) - start;
    turns = wrapped(from_start, spin.beam_by_beam ? 0 : turns - kBeamFanTurns);
    // A lone return far off the beams' course must not add a turn to all that follow it.
    if (turns > 1 + 2 * kBeamFanTurns) turns -= 1;
    point.offset_s = static_cast<float>(std::max(turns, 0.0) * turn_s);
  }
}

}  // namespace lissom
