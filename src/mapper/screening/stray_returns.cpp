#include "mapper/screening/stray_returns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace lissom::screening {
namespace {

/// Beams that are up to 1° apart are neighbours.
constexpr float kNeighbourCosine = 0.99985F;
/// A smaller step in range may be noise, or a slanted surface.
constexpr float kLeastStepM = 0.06F;
constexpr float kLeastStepInRanges = 0.005F;
/// Surfaces further apart give two echoes.
constexpr float kLongestPulseM = 2.5F;
/// On a surface that is grazed the steps go on growing. Beyond an edge they stop.
constexpr float kMostFurtherShare = 0.3F;

/// This near, even a twig or a leaf stops several beams in a row. So where many returns stand alone
/// the air is thick, and in that sector only those count that have both neighbours beside them.
constexpr float kHazeRangeM = 2.5F;
constexpr std::size_t kReturnsPerHazy = 25;
constexpr std::size_t kLeastHazy = 10;
constexpr std::size_t kSectors = 8;

std::size_t sector_of(const Vector3f& at) {
  return (at.x() < 0 ? 4U : 0U) + (at.y() < 0 ? 2U : 0U) +
         (std::abs(at.x()) < std::abs(at.y()) ? 1U : 0U);
}

float least_step_m(float range_m) {
  return kLeastStepM + kLeastStepInRanges * range_m;
}

}  // namespace

void StrayReturns::find_steps(const std::vector<LidarReturn>& returns) {
  links_.resize(returns.size());
  std::array<std::uint32_t, UINT8_MAX + 1> latest{};
  for (std::uint32_t i = 0; i < returns.size(); ++i) {
    const LidarReturn& echo = returns[i];
    const float range_m = echo.position.norm();
    const std::uint32_t before = std::exchange(latest[echo.laser], i);
    links_[i] = {range_m, NAN, NAN, before, i};
    Link& earlier = links_[before];
    if (before == i || returns[before].laser != echo.laser ||
        echo.position.dot(returns[before].position) < kNeighbourCosine * range_m * earlier.range_m)
      continue;
    links_[i].before_m = earlier.range_m - range_m;
    earlier.after_m = range_m - earlier.range_m;
    earlier.after = i;
  }
}

bool StrayReturns::is_mixed(std::size_t index) const {
  const Link& link = links_[index];
  const float gap_m = std::abs(link.after_m - link.before_m);
  const float further_m =
      link.after_m > 0 ? links_[link.after].after_m : links_[link.before].before_m;
  return link.before_m * link.after_m < 0 && gap_m < kLongestPulseM &&
         std::abs(further_m) < kMostFurtherShare * gap_m;
}

void StrayReturns::drop(std::vector<LidarReturn>& returns) {
  find_steps(returns);
  const auto is_lone = [](const Link& link) {
    const float step_m = least_step_m(link.range_m);
    // One branch, which is seldom taken.
    return (static_cast<int>(std::abs(link.before_m) > step_m) &
            static_cast<int>(std::abs(link.after_m) > step_m)) != 0;
  };
  std::array<std::size_t, kSectors> hazy{};
  std::size_t all_hazy = 0;
  std::vector<std::size_t> dropped;
  for (std::size_t i = 0; i < returns.size(); ++i) {
    const Link& link = links_[i];
    if (!is_lone(link)) continue;
    if (is_mixed(i)) dropped.push_back(i);
    if (link.range_m > kHazeRangeM || link.before_m * link.after_m < 0) continue;
    ++hazy[sector_of(returns[i].position)];
    ++all_hazy;
  }
  if (all_hazy >= kLeastHazy) {
    std::array<std::size_t, kSectors> counts{};
    for (const LidarReturn& echo : returns) ++counts[sector_of(echo.position)];
    for (std::size_t i = 0; i < returns.size(); ++i) {
      const Link& link = links_[i];
      const float step_m = least_step_m(link.range_m);
      if (std::abs(link.before_m) < step_m && std::abs(link.after_m) < step_m) continue;
      const std::size_t sector = sector_of(returns[i].position);
      if (hazy[sector] >= kLeastHazy && kReturnsPerHazy * hazy[sector] > counts[sector])
        dropped.push_back(i);
    }
    std::ranges::sort(dropped);
    dropped.erase(std::unique(dropped.begin(), dropped.end()), dropped.end());
  }

  dropped.push_back(returns.size());
  LidarReturn* kept = returns.data() + dropped.front();
  for (std::size_t i = 1; i < dropped.size(); ++i)
    kept = std::copy(returns.data() + dropped[i - 1] + 1, returns.data() + dropped[i], kept);
  returns.resize(kept - returns.data());
}

}  // namespace lissom::screening
