#include "tracking/centroids.hpp"

#include <cmath>

namespace lissom {
namespace {

/// With this many returns, a centroid's noise is about as large as the errors that do not average.
constexpr float kSaturatingCount = 8;
/// More would cost time and add no accuracy, and their shared errors would outvote the IMU.
constexpr std::size_t kMaxCentroids = 4000;

/// A different shift of the grid for each slice (the R3 low-discrepancy sequence), so that a rig
/// at rest does not give the same centroids again and again.
Vector3f grid_shift(std::uint32_t slice) {
  const Vector3 shift = slice * Vector3(0.8191725134, 0.6710436067, 0.5497004779);
  return (shift.array() - shift.array().floor()).cast<float>();
}

}  // namespace

[[gnu::flatten]] std::vector<Centroid> CentroidFinder::find(const Slice& slice, const Path& path,
                                                            double cell_size_m) {
  table_.clear();
  cells_.clear();
  const auto cells_per_m = static_cast<float>(1 / cell_size_m);
  const auto fraction_per_s = static_cast<float>(1 / (slice.end_s - slice.begin_s));
  const Vector3f shift = grid_shift(++slices_);
  for (const LidarReturn& echo : slice.returns) {
    const float fraction = echo.offset_s * fraction_per_s;
    const Path::Placed placed = path.place(echo.position, fraction);
    Eigen::Vector4f point = placed.lidar + placed.beam;
    const VoxelKey key = voxel_key((point.head<3>() * cells_per_m + shift).cast<double>());
    point.w() = fraction;
    const auto [entry, is_new] = table_.try_emplace(key, static_cast<std::uint32_t>(cells_.size()));
    if (is_new) {
      cells_.push_back({point, 1});
    } else {
      cells_[entry->second].sum += point;
      cells_[entry->second].count += 1;
    }
  }

  std::vector<Centroid> centroids;
  const std::size_t count = std::min(cells_.size(), kMaxCentroids);
  centroids.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const Cell& cell = cells_[i * cells_.size() / count];
    const Eigen::Vector4f mean = cell.sum / cell.count;
    const float fraction = std::clamp(mean.w(), 0.0F, 1.0F);
    centroids.push_back({path.unplace(mean.head<3>(), fraction), fraction,
                         cell.count / (cell.count + kSaturatingCount)});
  }
  return centroids;
}

}  // namespace lissom
