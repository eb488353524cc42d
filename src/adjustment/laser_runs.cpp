#include "adjustment/laser_runs.hpp"

#include <algorithm>
#include <array>

#include "geometry/golden_steps.hpp"

namespace lissom::adjustment {
namespace {

constexpr std::size_t kLongestRun = 12;
/// Within this time the rig's motion is straight enough to average over.
constexpr float kLongestRunS = 0.002F;
/// So many runs are gathered for each that is kept.
constexpr std::size_t kSpareRuns = 2;

struct Run {
  LidarReturn first;
  Vector3f position_sum = Vector3f::Zero();
  float offset_sum_s = 0;
  float intensity_sum = 0;
  std::size_t count = 0;
};

void gather_runs(std::span<const LidarReturn> returns, float length_m, std::vector<Run>& runs) {
  std::array<std::size_t, UINT8_MAX + 1> open{};  // Counted from 1.
  for (const LidarReturn& echo : returns) {
    std::size_t& number = open[echo.laser];
    const auto goes_on = [&](const Run& run) {
      return run.count < kLongestRun &&
             std::abs(echo.offset_s - run.first.offset_s) < kLongestRunS &&
             (echo.position - run.first.position).squaredNorm() < length_m * length_m;
    };
    if (number == 0 || !goes_on(runs[number - 1])) {
      runs.push_back({echo});
      number = runs.size();
    }
    Run& run = runs[number - 1];
    run.position_sum += echo.position;
    run.offset_sum_s += echo.offset_s;
    run.intensity_sum += echo.intensity;
    ++run.count;
  }
}

/// Of those that fire together, if the returns are stored firing by firing.
std::size_t interleaved_lasers(std::span<const LidarReturn> returns) {
  std::array<bool, UINT8_MAX + 1> is_seen{};
  for (const LidarReturn& echo : returns.first(std::min<std::size_t>(returns.size(), 300)))
    is_seen[echo.laser] = true;
  return static_cast<std::size_t>(std::ranges::count(is_seen, true));
}

}  // namespace

LaserRuns sample_laser_runs(const Slice& slice, double length_m, std::size_t count,
                            std::size_t number) {
  const std::span<const LidarReturn> returns = slice.returns;
  if (returns.empty() || count == 0) return {};
  const std::size_t block = kLongestRun * interleaved_lasers(returns);
  const std::size_t blocks =
      std::max<std::size_t>(1, std::min(kSpareRuns * count * kLongestRun, returns.size()) / block);
  const std::size_t part = returns.size() / blocks;
  std::vector<Run> runs;
  runs.reserve(std::min(blocks * block, returns.size()));
  for (std::size_t i = 0; i < blocks; ++i) {
    const std::size_t size = std::min(block, part);
    gather_runs(returns.subspan(i * part + golden_step(number * blocks + i, part - size + 1), size),
                static_cast<float>(length_m), runs);
  }

  // Systematic sampling, with a chance in proportion to the range and to the returns.
  const auto size_of_run = [](const Run& run) {
    return run.first.position.norm() * weight_of_returns(static_cast<float>(run.count));
  };
  float total = 0;
  for (const Run& run : runs) total += size_of_run(run);
  LaserRuns kept;
  const auto duration_s = static_cast<float>(slice.end_s - slice.begin_s);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    constexpr std::size_t kSteps = 1 << 16;
    const Run& run = runs[i];
    const float chance = size_of_run(run) * static_cast<float>(count) / total;
    if (static_cast<float>(golden_step(number * runs.size() + i, kSteps)) >= chance * kSteps)
      continue;
    const auto returns_in_run = static_cast<float>(run.count);
    kept.centroids.push_back(
        {run.position_sum / returns_in_run,
         std::clamp(run.offset_sum_s / returns_in_run / duration_s, 0.0F, 1.0F),
         weight_of_returns(returns_in_run)});
    kept.tags.push_back({run.intensity_sum / returns_in_run, run.first.laser});
  }
  return kept;
}

}  // namespace lissom::adjustment
