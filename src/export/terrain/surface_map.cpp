#include "export/terrain/surface_map.hpp"

#include <algorithm>
#include <deque>

namespace lissom::exports {
namespace {

/// Bins of height, and patches that differ by less are one.
constexpr double kLayerM = 0.08;
constexpr float kUpwardCosine = 0.65F;

void absorb(SurfaceMap::Patch& patch, const SurfaceMap::Patch& other) {
  patch.cover += other.cover;
  const float share = other.cover / patch.cover;
  patch.height_m += share * (other.height_m - patch.height_m);
  patch.slope += share * (other.slope - patch.slope);
}

double edge_for(const SavedMapSummary& summary, const Job& job) {
  constexpr double kBytesOfASquare = 150;
  return std::max(
      {0.2, 5 * summary.resolution_m,
       std::sqrt(summary.area_m2 * kBytesOfASquare / static_cast<double>(job.memory_bytes()))});
}

}  // namespace

SurfaceMap::SurfaceMap(const Selection& selection, Job& job)
    : edge_m_(edge_for(selection.map().summary(), job)),
      origin_(selection.frame()(Vector3(0, 0, 0)).head<2>()) {
  VoxelTable bins;
  selection.overview(edge_m_ / 2)
      .visit(job, "Finding the floors", [&](std::span<const DenseSurfel> batch) {
        for (const DenseSurfel& surfel : batch) {
          if (!(surfel.normal.z() > kUpwardCosine)) continue;
          const auto cover = static_cast<float>(1e-3 + 2 * std::pow(surfel.radius_m / edge_m_, 2));
          Patch one{square_at(surfel.position.head<2>()), surfel.position.z(),
                    -surfel.normal.head<2>() / surfel.normal.z(), cover};
          one.height_m +=
              one.slope.cast<double>().dot(middle_of(one.square) - surfel.position.head<2>());
          const auto [bin, is_new] =
              bins.try_emplace(voxel_key(Vector3(one.square.x() + 0.5, one.square.y() + 0.5,
                                                 one.height_m / kLayerM)),
                               patches_.size());
          is_new ? patches_.push_back(one) : absorb(patches_[bin->second], one);
        }
      });
  bins = {};
  std::ranges::sort(patches_, {},
                    [](const Patch& one) { return std::pair(key_of(one.square), one.height_m); });
  std::size_t kept = 0;
  for (const Patch& patch : patches_) {
    const bool is_first = firsts_.try_emplace(key_of(patch.square), kept).second;
    if (!is_first && patch.height_m - patches_[kept - 1].height_m < kLayerM) {
      absorb(patches_[kept - 1], patch);
    } else {
      patches_[kept++] = patch;
    }
  }
  patches_.resize(kept);
}

std::span<const SurfaceMap::Patch> SurfaceMap::above(const Square& square) const {
  const auto first = firsts_.find(key_of(square));
  if (first == firsts_.end()) return {};
  std::size_t end = first->second;
  while (end < patches_.size() && patches_[end].square == square) ++end;
  return std::span(patches_).subspan(first->second, end - first->second);
}

void SurfaceMap::flood(std::vector<std::uint32_t>& reached, double step_m,
                       const std::function<bool(const Patch&)>& takes) const {
  /// Far from the rig, a scanner's rings leave squares empty.
  constexpr int kReach = 2;
  for (std::size_t next = 0; next < reached.size(); ++next) {
    const Patch& from = patches_[reached[next]];
    for (int y = -kReach; y <= kReach; ++y) {
      for (int x = -kReach; x <= kReach; ++x) {
        for (const Patch& to : above(from.square + Square(x, y))) {
          const double rise_m =
              edge_m_ * (from.slope + to.slope).dot(Square(x, y).cast<float>()) / 2;
          if (std::abs(to.height_m - from.height_m - rise_m) < step_m && takes(to))
            reached.push_back(index_of(to));
        }
      }
    }
  }
}

HeightField::HeightField(const SurfaceMap& map, std::span<const std::uint32_t> patches,
                         double reach_m)
    : map_(map) {
  std::deque<std::pair<Square, std::uint32_t>> front;
  for (const std::uint32_t index : patches) {
    const SurfaceMap::Patch& patch = map.patches()[index];
    if (nearest_.try_emplace(key_of(patch.square), index).second)
      front.emplace_back(patch.square, index);
    bounds_.extend((Vector3() << map.middle_of(patch.square), patch.height_m).finished());
  }
  for (; !front.empty(); front.pop_front()) {
    const auto [square, index] = front.front();
    for (const Square& step : {Square(1, 0), Square(-1, 0), Square(0, 1), Square(0, -1)}) {
      const Square next = square + step;
      if (map.edge_m() * (next - map.patches()[index].square).cast<double>().norm() <= reach_m &&
          nearest_.try_emplace(key_of(next), index).second)
        front.emplace_back(next, index);
    }
  }
}

std::optional<HeightField::Height> HeightField::at(const Vector2& place) const {
  const Square square = map_.square_at(place);
  const auto found = nearest_.find(key_of(square));
  if (found == nearest_.end()) return {};
  const SurfaceMap::Patch& patch = map_.patches()[found->second];
  // A slope is known too poorly to be carried far.
  const Vector2 offset = place - map_.middle_of(patch.square);
  const double share = std::min(1.0, map_.edge_m() / offset.norm());
  return Height{patch.height_m + share * patch.slope.cast<double>().dot(offset),
                map_.edge_m() * (square - patch.square).cast<double>().norm()};
}

}  // namespace lissom::exports
