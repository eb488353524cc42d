#include "sensors/laser_finder.hpp"

#include <algorithm>
#include <cmath>

namespace lissom {
namespace {

/// About 0.03° each. The closest lasers that are sold are 0.1° apart.
constexpr std::size_t kSineBins = 4096;
/// Nearer returns are blurred by parallax, as lasers sit some millimetres off the origin.
constexpr float kLeastConeRangeM = 1.5F;
constexpr std::size_t kLeastConeReturns = 2000;
constexpr std::size_t kLeastReturnsOfACone = 80;
constexpr std::size_t kLeastCones = 4;
constexpr std::size_t kMostCones = 255;

std::size_t sine_bin(const Vector3f& position) {
  const float share = 0.5F + 0.5F * position.z() / position.norm();
  return std::min(static_cast<std::size_t>(std::max(0.0F, share) * kSineBins), kSineBins - 1);
}

struct Cone {
  std::size_t first = 0;
  std::size_t last = 0;
  std::size_t returns = 0;
};

std::vector<Cone> cones_in(const std::vector<std::size_t>& counts) {
  constexpr std::size_t kLeastGapBins = 3;
  constexpr std::size_t kReturnsPerStray = 200;
  const std::size_t strays = std::ranges::max(counts) / kReturnsPerStray;
  std::vector<Cone> cones;
  for (std::size_t bin = 0; bin < kSineBins; ++bin) {
    if (counts[bin] <= strays) continue;
    if (cones.empty() || bin >= cones.back().last + kLeastGapBins) cones.push_back({bin});
    cones.back().last = bin;
    cones.back().returns += counts[bin];
  }
  return cones;
}

std::vector<std::uint8_t> lasers_by_sine(const std::vector<Cone>& cones) {
  if (cones.size() < kLeastCones || cones.size() > kMostCones) return {};
  std::size_t filled = 0;
  for (const Cone& cone : cones) filled += cone.last + 1 - cone.first;
  // A scan that was deskewed or thinned has many small clusters.
  const auto is_full = [](const Cone& cone) { return cone.returns >= kLeastReturnsOfACone; };
  if (2 * filled > cones.back().last - cones.front().first ||
      3 * std::ranges::count_if(cones, is_full) < 2 * std::ssize(cones))
    return {};
  std::vector<std::uint8_t> lasers(kSineBins);
  std::size_t cone = 0;
  for (std::size_t bin = 0; bin < kSineBins; ++bin) {
    if (cone + 1 < cones.size() && 2 * bin > cones[cone].last + cones[cone + 1].first) ++cone;
    lasers[bin] = static_cast<std::uint8_t>(cone);
  }
  return lasers;
}

}  // namespace

void LaserFinder::label(std::span<LidarReturn> returns) {
  if (!lasers_) {
    if (std::ranges::any_of(returns, [](const LidarReturn& echo) { return echo.laser != 0; })) {
      lasers_.emplace();
      return;
    }
    if (returns.size() < kLeastConeReturns) return;
    std::vector<std::size_t> counts(kSineBins);
    for (const LidarReturn& echo : returns) {
      if (echo.position.norm() > kLeastConeRangeM) ++counts[sine_bin(echo.position)];
    }
    lasers_ = lasers_by_sine(cones_in(counts));
  }
  if (lasers_->empty()) return;
  for (LidarReturn& echo : returns) echo.laser = (*lasers_)[sine_bin(echo.position)];
}

}  // namespace lissom
