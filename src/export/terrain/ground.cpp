#include "export/terrain/ground.hpp"

#include <queue>

namespace lissom::exports {
namespace {

/// Under a car or a wall, it is carried on so far.
constexpr double kGroundReachM = 2;
/// A kerb is no more.
constexpr double kGroundStepM = 0.16;

/// The lowest patches that belong to a surface, and are no stray reflections under it.
std::vector<std::uint32_t> lowest_patches(const SurfaceMap& map) {
  constexpr std::size_t kLeastPatches = 12;
  std::vector<bool> is_reached(map.patches().size());
  std::vector<bool> is_sound(map.patches().size());
  for (std::uint32_t first = 0; first < is_reached.size(); ++first) {
    if (is_reached[first]) continue;
    is_reached[first] = true;
    std::vector<std::uint32_t> surface{first};
    map.flood(surface, kGroundStepM, [&](const SurfaceMap::Patch& patch) {
      const bool is_new = !is_reached[map.index_of(patch)];
      is_reached[map.index_of(patch)] = true;
      return is_new;
    });
    for (const std::uint32_t index : surface) is_sound[index] = surface.size() >= kLeastPatches;
  }
  std::vector<std::uint32_t> lowest;
  for (std::uint32_t i = 0; i < is_sound.size(); ++i) {
    if (is_sound[i] &&
        (lowest.empty() || map.patches()[lowest.back()].square != map.patches()[i].square))
      lowest.push_back(i);
  }
  return lowest;
}

/// Slope-based filtering (Vosselman 2000): no ground stands above the cone that rises from another
/// patch. The cones are spread over a coarser grid, by Dijkstra's algorithm.
std::vector<std::uint32_t> under_all_cones(const SurfaceMap& map,
                                           std::vector<std::uint32_t> patches) {
  constexpr double kConeSlope = 0.15;
  constexpr double kConeReachM = 15;
  constexpr double kAboveConeM = 0.2;
  constexpr int kCoarser = 4;
  struct Cone {
    double height_m;
    double gone_m;
    Square square;
    bool operator<(const Cone& other) const { return height_m > other.height_m; }
  };
  const auto coarse = [&](std::uint32_t index) -> Square {
    return (map.patches()[index].square.cast<double>() / kCoarser).array().floor().cast<int>();
  };
  std::priority_queue<Cone> open;
  for (const std::uint32_t index : patches)
    open.push({map.patches()[index].height_m, 0, coarse(index)});
  tsl::robin_map<VoxelKey, double, VoxelHash> lowest_m;
  while (!open.empty()) {
    const Cone cone = open.top();
    open.pop();
    if (!lowest_m.try_emplace(key_of(cone.square), cone.height_m).second ||
        cone.gone_m > kConeReachM)
      continue;
    for (int i = 0; i < 9; ++i) {
      const Square step(i % 3 - 1, i / 3 - 1);
      const double step_m = kCoarser * map.edge_m() * step.cast<double>().norm();
      if (!lowest_m.contains(key_of(cone.square + step)))
        open.push({cone.height_m + kConeSlope * step_m, cone.gone_m + step_m, cone.square + step});
    }
  }
  std::erase_if(patches, [&](std::uint32_t index) {
    return map.patches()[index].height_m > lowest_m.at(key_of(coarse(index))) + kAboveConeM;
  });
  return patches;
}

/// Those whose planes fit most of their neighbours. At the foot of a wall or a bush, one may lean.
std::vector<std::uint32_t> borne_out(const SurfaceMap& map, std::vector<std::uint32_t> patches) {
  constexpr int kReach = 2;
  constexpr double kOffShare = 0.25;
  VoxelTable by_square;
  for (const std::uint32_t index : patches) by_square[key_of(map.patches()[index].square)] = index;
  std::erase_if(patches, [&](std::uint32_t index) {
    const SurfaceMap::Patch& patch = map.patches()[index];
    int votes = -1;
    for (int y = -kReach; y <= kReach; ++y) {
      for (int x = -kReach; x <= kReach; ++x) {
        const auto other = by_square.find(key_of(patch.square + Square(x, y)));
        if (other == by_square.end()) continue;
        const double rise = (map.patches()[other->second].height_m - patch.height_m) / map.edge_m();
        votes += std::abs(rise - patch.slope.dot(Square(x, y).cast<float>())) < kOffShare ? 1 : -1;
      }
    }
    return votes <= 0;
  });
  return patches;
}

/// The cones leave out a steep bank, which is then taken back because it continues the ground.
std::vector<std::uint32_t> ground_patches(const SurfaceMap& map) {
  const std::vector<std::uint32_t> lowest = lowest_patches(map);
  std::vector<std::uint32_t> ground = under_all_cones(map, lowest);
  std::vector<bool> is_open(map.patches().size());
  for (const std::uint32_t index : lowest) is_open[index] = true;
  for (const std::uint32_t index : ground) is_open[index] = false;
  map.flood(ground, kGroundStepM, [&](const SurfaceMap::Patch& patch) {
    const bool was_open = is_open[map.index_of(patch)];
    is_open[map.index_of(patch)] = false;
    return was_open;
  });
  return borne_out(map, ground);
}

}  // namespace

Ground::Ground(const Selection& selection, Job& job)
    : map_(selection, job), heights_(map_, ground_patches(map_), kGroundReachM) {}

bool Ground::holds(const Vector3& point) const {
  constexpr double kRoughShare = 0.3;
  constexpr double kUnknownSlope = 0.05;
  const auto height = heights_.at(point.head<2>());
  return height && std::abs(point.z() - height->z_m) <
                       kRoughShare * map_.edge_m() + kUnknownSlope * height->gap_m;
}

}  // namespace lissom::exports
