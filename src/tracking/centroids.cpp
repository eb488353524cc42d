#include "tracking/centroids.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "geometry/golden_steps.hpp"
#include "geometry/vectorised.hpp"

namespace lissom {
namespace {

/// More would cost time and add no accuracy, and their shared errors would outvote the IMU.
constexpr std::size_t kMaxCentroids = 3000;
/// Of those, upright surfaces may take this share: on a road a few poles must outweigh the ground.
constexpr double kUprightShare = 0.7;

constexpr std::size_t kReturnsAtOnce = 256;

/// Sixteen bits for each of x, z and y, which are enough so near the LiDAR.
VoxelKey cell_key(Floats scaled) {
  using Halves = std::uint64_t __attribute__((vector_size(sizeof(Floats))));
  // Adding 1.5 × 2²³ leaves the nearest integer in the low bits.
  const auto halves = std::bit_cast<Halves>(std::bit_cast<Integers>(scaled + 0x1.8p23F) &
                                            Integers{0xFFFF, 0xFFFF, 0xFFFF, 0});
  return halves[0] | halves[1] << 16U;
}

/// The bits above those say which LiDAR.
constexpr unsigned kLidarShift = 48;

void set_origin(Centroid& centroid, const Pose& first_from_lidar) {
  for (int axis = 0; axis < 3; ++axis) {
    const double steps = std::round(first_from_lidar.translation[axis] / Centroid::kOriginStepM);
    centroid.origin[axis] = static_cast<std::int8_t>(std::clamp<double>(steps, INT8_MIN, INT8_MAX));
  }
}

VoxelKey voxel_above(VoxelKey key) {
  constexpr VoxelKey kHeightBits = 0xFFFF0000;
  return (key & ~kHeightBits) | ((key + 0x10000) & kHeightBits);
}

/// A different offset of the grid for each slice, so that a rig at rest does not give the same
/// centroids again and again. It is the R3 sequence of Roberts, "The Unreasonable Effectiveness of
/// Quasirandom Sequences", 2018.
Floats grid_offset(std::uint32_t slice) {
  const Eigen::Array3d offset = slice * Eigen::Array3d(0.8191725134, 0.6710436067, 0.5497004779);
  return as_lanes((offset - offset.floor()).matrix().cast<float>());
}

}  // namespace

std::array<double, 2> CentroidFinder::choose_shares() {
  if (cells_.size() <= kMaxCentroids) return {1, 1};
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const std::uint32_t above = numbering_.find(voxel_above(numbering_.keys()[i]));
    if (above != VoxelNumbering::kNone) cells_[i].is_upright = cells_[above].is_upright = true;
  }
  const auto upright = static_cast<double>(std::ranges::count(cells_, true, &Cell::is_upright));
  const double flat = static_cast<double>(cells_.size()) - upright;
  const double most = kMaxCentroids;
  const double kept = std::min(upright, std::max(kUprightShare * most, most - flat));
  return {(most - kept) / std::max(flat, 1.0), kept / std::max(upright, 1.0)};
}

void CentroidFinder::sum_cells(const Slice& slice, const IntervalTrajectory& trajectory,
                               const Sampling& sampling) {
  const auto [cell_size_m, stride, number] = sampling;
  numbering_.clear();
  cells_.clear();
  const auto cells_per_m = static_cast<float>(1 / cell_size_m);
  const auto fraction_per_s = static_cast<float>(1 / (slice.end_s - slice.begin_s));
  const Floats offset = grid_offset(number);
  const std::size_t count = slice.returns.size() / stride;
  // Short loops over a few returns let the processor work on many returns at once.
  std::array<Floats, kReturnsAtOnce> points{};
  std::array<VoxelKey, kReturnsAtOnce> lidars{};
  std::array<std::uint32_t, kReturnsAtOnce> numbers{};
  for (std::size_t first = 0; first < count; first += kReturnsAtOnce) {
    const std::size_t size = std::min(kReturnsAtOnce, count - first);
    for (std::size_t i = 0; i < size; ++i) {
      const LidarReturn& echo =
          slice.returns[(first + i) * stride + golden_step(first + i + number, stride)];
      const IntervalTrajectory::Deskewed deskewed =
          trajectory.deskew(echo.position, echo.offset_s * fraction_per_s);
      points[i] = deskewed.lidar + deskewed.beam;
      lidars[i] = VoxelKey{echo.lidar} << kLidarShift;
    }
    numbering_.number(
        [&](std::size_t i) { return cell_key(points[i] * cells_per_m + offset) | lidars[i]; },
        std::span(numbers).first(size));
    cells_.resize(numbering_.keys().size());
    for (std::size_t i = 0; i < size; ++i) {
      cells_[numbers[i]].sum += points[i];
      cells_[numbers[i]].count += 1;
    }
  }
}

std::vector<Centroid> CentroidFinder::find(const Slice& slice, const IntervalTrajectory& trajectory,
                                           const Sampling& sampling) {
  vectorised([&] { sum_cells(slice, trajectory, sampling); });
  const std::array<double, 2> shares = choose_shares();
  std::array<double, 2> owed{};
  std::vector<Centroid> centroids;
  centroids.reserve(std::min(cells_.size(), kMaxCentroids));
  for (const Cell& cell : cells_) {
    const int kind = cell.is_upright ? 1 : 0;
    owed[kind] += shares[kind];
    if (owed[kind] < 1) continue;
    owed[kind] -= 1;
    const Floats mean = cell.sum / cell.count;
    const float fraction = std::clamp(mean[3], 0.0F, 1.0F);
    centroids.push_back({trajectory.undo_deskew(as_eigen(mean), fraction), fraction,
                         weight_of_returns(cell.count)});
    if (!slice.mounts) continue;
    const VoxelKey key = numbering_.keys()[static_cast<std::size_t>(&cell - cells_.data())];
    centroids.back().lidar = static_cast<std::uint8_t>(key >> kLidarShift);
    set_origin(centroids.back(), (*slice.mounts)[centroids.back().lidar]);
  }
  return centroids;
}

}  // namespace lissom
