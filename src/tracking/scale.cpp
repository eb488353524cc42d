#include "tracking/scale.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace lissom {
namespace {

/// Cells this small against the typical range give a few thousand centroids for each look around.
constexpr double kCellPerRange = 0.07;
constexpr double kMinCellM = 0.15;
constexpr double kMaxCellM = 0.6;
/// Voxels must be wide enough to gather a plane from several centroids.
constexpr double kFinestVoxelPerRange = 0.05;
constexpr int kMaxFinestLevel = 3;
constexpr double kShrinkage = 0.75;
constexpr int kLevelsInUse = 4;
/// The typical range follows the slices with this gain: in about a second.
constexpr double kRangeGain = 0.1;

/// A slice that finds fewer new directions than this share of its own has seen it all before.
constexpr double kMinNovelty = 0.1;
constexpr double kKeyframeS = 0.25;
constexpr int kMaxLookSlices = 25;

int finest_level_for(double range_m) {
  int level = 0;
  while (level < kMaxFinestLevel && SparseMap::voxel_size_m(level) < kFinestVoxelPerRange * range_m)
    ++level;
  return level;
}

}  // namespace

void Scale::observe(const Slice& slice) {
  if (slice.returns.empty()) return;
  // The stride is irrational, so that it cannot fall in step with the rings of a scanner.
  std::array<float, 255> ranges{};
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    const double share = std::fmod(static_cast<double>(i) * 0.6180339887, 1.0);
    const auto index = static_cast<std::size_t>(share * static_cast<double>(slice.returns.size()));
    ranges[i] = slice.returns[index].position.norm();
  }
  auto* const median = ranges.begin() + ranges.size() / 2;
  std::ranges::nth_element(ranges, median);
  range_m_ = range_m_ == 0 ? *median : range_m_ + kRangeGain * (*median - range_m_);
}

double Scale::cell_size_m() const {
  return std::clamp(kCellPerRange * range_m_, kMinCellM, kMaxCellM);
}

LevelRange Scale::levels() const {
  const int finest = finest_level_for(range_m_);
  return {finest, std::min(finest + kLevelsInUse, SparseMap::kLevels) - 1};
}

int Scale::finest_fused_level() const {
  return finest_level_for(kShrinkage * range_m_);
}

void FirstLook::observe(const Slice& slice) {
  if (is_complete_ || slice.returns.empty()) return;
  Directions directions;
  for (const LidarReturn& echo : slice.returns) {
    // The bins are squares on the faces of a cube.
    Eigen::Index axis = 0;
    const float depth = echo.position.cwiseAbs().maxCoeff(&axis);
    std::size_t bin = 2 * axis + (echo.position[axis] < 0 ? 1 : 0);
    for (const Eigen::Index other : {(axis + 1) % 3, (axis + 2) % 3}) {
      const auto step = static_cast<int>((echo.position[other] / depth + 1) / 2 * kBinsPerEdge);
      bin = bin * kBinsPerEdge + std::clamp(step, 0, kBinsPerEdge - 1);
    }
    directions.set(bin);
  }
  const auto novel = static_cast<double>((directions & ~seen_).count());
  // A keyframe is a whole look, though it shows new directions because the rig has moved on.
  const bool is_keyframe =
      slice.is_instant && slices_ > 0 && slice.end_s - slice.begin_s > kKeyframeS;
  is_complete_ = novel < kMinNovelty * static_cast<double>(directions.count()) || is_keyframe ||
                 slices_ == kMaxLookSlices;
  seen_ |= directions;
  if (!is_complete_) ++slices_;
}

}  // namespace lissom
