#include "export/terrain/floors.hpp"

#include <algorithm>
#include <set>

#include "common/error.hpp"
#include "common/quantile.hpp"

namespace lissom::exports {
namespace {

/// What wheels get over. Stairs are steeper, and a threshold is lower.
constexpr double kFloorStepM = 0.07;
constexpr float kSteepestFloor = 0.4F;
constexpr double kFootingStepM = 0.3;
/// Smaller is a tread or a seat, and larger is no table.
constexpr double kLeastFloorM2 = 1.5;
constexpr double kSureFloorM2 = 8;
constexpr double kLeastStoreyRiseM = 2;
/// A floor is level to within this.
constexpr double kLevelM = 0.15;

}  // namespace

Floors::Floors(const Selection& selection, Job& job) : map_(selection, job) {
  find_surfaces();
  find_footing(selection.waypoints(kFootingStepM));
  find_storeys();
}

void Floors::find_surfaces() {
  surfaces_.assign(map_.patches().size(), 0);
  areas_m2_ = {0};
  const auto takes = [&](const SurfaceMap::Patch& patch) {
    std::uint32_t& surface = surfaces_[map_.index_of(patch)];
    if (surface != 0 || patch.slope.norm() > kSteepestFloor) return false;
    surface = areas_m2_.size();
    return true;
  };
  for (const SurfaceMap::Patch& first : map_.patches()) {
    if (!takes(first)) continue;
    std::vector<std::uint32_t> reached{map_.index_of(first)};
    map_.flood(reached, kFloorStepM, takes);
    double cover = 0;
    for (const std::uint32_t index : reached) cover += std::min(1.0F, map_.patches()[index].cover);
    areas_m2_.push_back(cover * map_.edge_m() * map_.edge_m());
  }
}

/// A rig does not see under itself, so the nearest floor may be some way off.
const SurfaceMap::Patch* Floors::patch_under(const Vector3& waypoint) const {
  constexpr double kBlindM = 6;
  const Square middle = map_.square_at(waypoint.head<2>());
  for (int ring = 0; ring * map_.edge_m() < kBlindM; ring += 1 + ring / 4) {
    const SurfaceMap::Patch* highest = nullptr;
    for (int i = 0; i < 9; ++i) {
      for (const SurfaceMap::Patch& patch :
           map_.above(middle + ring * Square(i % 3 - 1, i / 3 - 1))) {
        if (patch.height_m < waypoint.z() &&
            (highest == nullptr || patch.height_m > highest->height_m) &&
            areas_m2_[surfaces_[map_.index_of(patch)]] > (ring == 0 ? kLeastFloorM2 : kSureFloorM2))
          highest = &patch;
      }
    }
    if (highest != nullptr) return highest;
  }
  return nullptr;
}

void Floors::find_footing(const std::vector<Vector3>& waypoints) {
  constexpr double kSwayM = 0.4;
  std::vector<std::pair<std::uint32_t, double>> under;
  std::vector<double> heights_m;
  for (const Vector3& waypoint : waypoints) {
    if (const SurfaceMap::Patch* patch = patch_under(waypoint))
      under.emplace_back(map_.index_of(*patch),
                         heights_m.emplace_back(waypoint.z() - patch->height_m));
  }
  if (under.empty()) return;
  rig_height_m_ = median(heights_m);
  for (const auto& [index, height_m] : under) {
    if (std::abs(height_m - rig_height_m_) < kSwayM || areas_m2_[surfaces_[index]] > kSureFloorM2)
      footing_.push_back(index);
  }
  std::ranges::stable_sort(footing_, {},
                           [&](std::uint32_t index) { return map_.patches()[index].height_m; });
}

/// Whether so much floor at that height lies over or under another's that it is no landing.
bool Floors::is_stacked(double floor_m) const {
  constexpr double kLeastStackedM2 = 12;
  std::set<std::uint32_t> trodden;
  for (const std::uint32_t index : footing_) trodden.insert(surfaces_[index]);
  const auto is_floor = [&](const SurfaceMap::Patch& patch) {
    return trodden.contains(surfaces_[map_.index_of(patch)]);
  };
  const auto count = std::ranges::count_if(map_.patches(), [&](const SurfaceMap::Patch& patch) {
    return std::abs(patch.height_m - floor_m) < kLevelM && is_floor(patch) &&
           std::ranges::any_of(map_.above(patch.square), [&](const SurfaceMap::Patch& other) {
             return std::abs(other.height_m - floor_m) > kLeastStoreyRiseM && is_floor(other);
           });
  });
  return static_cast<double>(count) * map_.edge_m() * map_.edge_m() > kLeastStackedM2;
}

void Floors::find_storeys() {
  std::vector<double> heights_m;
  heights_m.reserve(footing_.size());
  for (const std::uint32_t index : footing_) heights_m.push_back(map_.patches()[index].height_m);
  while (!heights_m.empty()) {
    std::pair<std::size_t, std::size_t> most{0, 0};
    for (std::size_t first = 0, last = 0; last < heights_m.size(); ++last) {
      while (heights_m[last] - heights_m[first] > kLevelM) ++first;
      if (last - first > most.second - most.first) most = {first, last};
    }
    const double floor_m = heights_m[(most.first + most.second) / 2];
    if (storeys_m_.empty() || is_stacked(floor_m)) storeys_m_.push_back(floor_m);
    std::erase_if(heights_m,
                  [&](double other_m) { return std::abs(other_m - floor_m) < kLeastStoreyRiseM; });
  }
  std::ranges::sort(storeys_m_);
}

const std::vector<double>& Floors::needed_storeys_m() const {
  if (storeys_m_.empty())
    throw Error(
        "The map shows no floor under the rig's path. Leave out --storeys and --floor-at-zero.");
  return storeys_m_;
}

HeightField Floors::floor_of(std::optional<std::size_t> storey) const {
  constexpr double kFloorReachM = 3;
  /// The grids of two storeys share so much of the height of a ramp between them.
  constexpr double kSharedRiseM = 0.4;
  constexpr double kMostHiddenShare = 0.2;
  double low_m = -HUGE_VAL;
  double high_m = HUGE_VAL;
  if (storey && *storey > 0)
    low_m = (storeys_m_[*storey - 1] + storeys_m_[*storey] - kSharedRiseM) / 2;
  if (storey && *storey + 1 < storeys_m_.size())
    high_m = (storeys_m_[*storey] + storeys_m_[*storey + 1] + kSharedRiseM) / 2;

  VoxelTable taken;
  std::vector<bool> is_reached(surfaces_.size());
  std::vector<std::uint32_t> floor;
  for (const std::uint32_t seed : footing_) {
    VoxelTable own;
    const auto takes = [&](const SurfaceMap::Patch& patch) {
      const std::uint32_t index = map_.index_of(patch);
      if (is_reached[index] || surfaces_[index] == 0 || patch.height_m < low_m ||
          patch.height_m > high_m)
        return false;
      is_reached[index] = true;
      return own.try_emplace(key_of(patch.square), index).second;
    };
    if (!takes(map_.patches()[seed])) continue;
    std::vector<std::uint32_t> reached{seed};
    map_.flood(reached, kFloorStepM, takes);
    const auto hidden =
        std::ranges::count_if(own, [&](const auto& one) { return taken.contains(one.first); });
    if (static_cast<double>(hidden) > kMostHiddenShare * static_cast<double>(own.size())) continue;
    taken.insert(own.begin(), own.end());
    floor.insert(floor.end(), reached.begin(), reached.end());
  }
  return {map_, floor, kFloorReachM};
}

std::string suffix_of_storey(std::size_t storey) {
  return "-" + std::to_string(storey + 1);
}

}  // namespace lissom::exports
