#include "survey/targets.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <optional>

#include "common/quantile.hpp"
#include "geometry/moments.hpp"

namespace lissom::survey {
namespace {

using Flat = Eigen::Vector2d;
using CellKey = std::array<int, 3>;

constexpr double kPatchRadiusM = 0.9;
constexpr double kPatchDepthM = 0.06;
constexpr std::size_t kMostPatches = 500;
constexpr std::size_t kLeastTargetSurfels = 8;

CellKey cell_at(const Vector3& point, double cell_m) {
  const Eigen::Vector3i cell = (point / cell_m).array().floor().cast<int>();
  return {cell.x(), cell.y(), cell.z()};
}

/// A bright place, and the surface round it.
struct Patch {
  struct Member {
    Vector3f offset;
    float intensity = 0;
  };
  Vector3 centre = Vector3::Zero();
  Vector3f normal = Vector3f::Zero();
  float intensity = 0;
  float time_s = 0;
  std::vector<Member> members = {};
};

/// The brightest small cell of each batch's cubes of half a patch.
std::vector<Patch> brightest_places(const SurfelSource& surfels, double cell_m) {
  std::map<CellKey, Patch> brightest;
  surfels([&](std::span<const DenseSurfel> batch) {
    std::vector<std::pair<CellKey, const DenseSurfel*>> sorted;
    for (const DenseSurfel& surfel : batch)
      sorted.emplace_back(cell_at(surfel.position, cell_m), &surfel);
    std::ranges::sort(sorted);
    for (std::size_t first = 0, end = 0; first < sorted.size(); first = end) {
      Patch mean{.time_s = sorted[first].second->time_s};
      for (; end < sorted.size() && sorted[end].first == sorted[first].first; ++end) {
        mean.centre += sorted[end].second->position;
        mean.normal += sorted[end].second->normal;
        mean.intensity += sorted[end].second->intensity;
      }
      const auto count = static_cast<float>(end - first);
      if (count < 3 || mean.normal.norm() < 0.9F * count) continue;
      mean = {mean.centre / count, mean.normal.normalized(), mean.intensity / count, mean.time_s};
      Patch& best = brightest[cell_at(mean.centre, kPatchRadiusM / 2)];
      if (mean.intensity > best.intensity) best = mean;
    }
  });
  std::vector<Patch> all;
  for (const auto& [key, patch] : brightest) {
    if (patch.intensity > 0) all.push_back(patch);
  }
  std::ranges::stable_sort(all, std::greater{}, &Patch::intensity);
  std::vector<Patch> apart;
  for (const Patch& patch : all) {
    const auto is_beside = [&](const Patch& other) {
      return (other.centre - patch.centre).norm() < kPatchRadiusM &&
             other.normal.dot(patch.normal) > 0.5;
    };
    if (std::ranges::none_of(apart, is_beside)) apart.push_back(patch);
    if (apart.size() == kMostPatches) break;
  }
  return apart;
}

void gather_members(const SurfelSource& surfels, std::vector<Patch>& patches) {
  surfels([&](std::span<const DenseSurfel> batch) {
    Eigen::AlignedBox3d bounds;
    for (const DenseSurfel& surfel : batch) bounds.extend(surfel.position);
    for (Patch& patch : patches) {
      if (batch.empty() || bounds.exteriorDistance(patch.centre) > kPatchRadiusM) continue;
      for (const DenseSurfel& surfel : batch) {
        const Vector3f offset = (surfel.position - patch.centre).cast<float>();
        if (offset.norm() < kPatchRadiusM && std::abs(offset.dot(patch.normal)) < kPatchDepthM &&
            surfel.normal.dot(patch.normal) > 0)
          patch.members.push_back({offset, surfel.intensity});
      }
    }
  });
}

/// The members that are above half the contrast, and joined to the patch's centre.
std::vector<Vector3> bright_region(const Patch& patch, double cell_m) {
  constexpr float kLeastContrast = 1.03F;
  std::vector<float> intensities(patch.members.size());
  std::ranges::transform(patch.members, intensities.begin(), &Patch::Member::intensity);
  const float around = median(std::move(intensities));
  // One on a tripod has nothing round it.
  const float level =
      (patch.intensity + (patch.intensity > kLeastContrast * around ? around : 0)) / 2;
  std::map<CellKey, std::vector<Vector3>> cells;
  for (const auto& [offset, intensity] : patch.members) {
    if (intensity > level)
      cells[cell_at(offset.cast<double>(), cell_m)].push_back(offset.cast<double>());
  }
  std::vector<Vector3> region;
  for (std::vector<CellKey> open{{0, 0, 0}}; !open.empty();) {
    const auto [x, y, z] = open.back();
    open.pop_back();
    for (int i = 0; i < 27; ++i) {
      const auto cell = cells.extract({x + i % 3 - 1, y + i / 3 % 3 - 1, z + i / 9 - 1});
      if (cell.empty()) continue;
      open.push_back(cell.key());
      std::ranges::copy(cell.mapped(), std::back_inserter(region));
    }
  }
  return region;
}

double flat_cross(const Flat& a, const Flat& b) {
  return a.x() * b.y() - a.y() * b.x();
}

/// Anticlockwise, by Andrew's monotone chain.
std::vector<Flat> convex_hull(std::vector<Flat> points) {
  std::ranges::sort(points, {}, [](const Flat& point) { return std::pair(point.x(), point.y()); });
  std::vector<Flat> hull;
  for (int side = 0; side < 2; ++side, std::ranges::reverse(points)) {
    const std::size_t start = hull.size();
    for (const Flat& point : points) {
      while (hull.size() > start + 1 &&
             flat_cross(hull.back() - hull[hull.size() - 2], point - hull.back()) <= 0)
        hull.pop_back();
      hull.push_back(point);
    }
    hull.pop_back();
  }
  return hull;
}

std::optional<Vector3> centre_of_target(const Patch& patch, double resolution_m) {
  constexpr double kLeastRadiusM = 0.03;
  constexpr double kGreatestRadiusM = 0.5;
  /// A square's is 0.71, and that of a disc that is a fifth hidden about the same.
  constexpr double kLeastRoundness = 0.62;
  if (patch.members.size() < kLeastTargetSurfels) return {};
  const std::vector<Vector3> region = bright_region(patch, 1.5 * resolution_m);
  if (region.size() < kLeastTargetSurfels) return {};
  Moments moments;
  for (const Vector3& point : region) moments.add(point, 1);
  const Vector3 normal = flatness(moments.covariance()).normal;
  const Vector3 right = normal.unitOrthogonal();
  const Vector3 up = normal.cross(right);
  std::vector<Flat> flat;
  for (const Vector3& point : region) {
    if (point.norm() > 0.95 * kPatchRadiusM) return {};
    flat.emplace_back(right.dot(point - moments.mean()), up.dot(point - moments.mean()));
  }
  const std::vector<Flat> hull = convex_hull(std::move(flat));
  const auto after = [&](std::size_t i) -> const Flat& { return hull[(i + 1) % hull.size()]; };
  double area_m2 = 0;
  Flat centre = Flat::Zero();
  for (std::size_t i = 0; i < hull.size(); ++i) {
    area_m2 += flat_cross(hull[i], after(i)) / 2;
    centre += flat_cross(hull[i], after(i)) / 6 * (hull[i] + after(i));
  }
  const double radius_m = std::sqrt(area_m2 / std::numbers::pi);
  if (!(radius_m > kLeastRadiusM && radius_m < kGreatestRadiusM)) return {};
  centre /= area_m2;
  double inner_m = HUGE_VAL;
  double outer_m = 0;
  for (std::size_t i = 0; i < hull.size(); ++i) {
    inner_m = std::min(inner_m, flat_cross((after(i) - hull[i]).normalized(), centre - hull[i]));
    outer_m = std::max(outer_m, (hull[i] - centre).norm());
  }
  if (inner_m + resolution_m / 2 < kLeastRoundness * outer_m) return {};
  return patch.centre + moments.mean() + centre.x() * right + centre.y() * up;
}

}  // namespace

std::vector<Target> find_targets(const SurfelSource& surfels, double resolution_m) {
  std::vector<Patch> patches = brightest_places(surfels, 3 * resolution_m);
  gather_members(surfels, patches);
  std::vector<Target> targets;
  for (const Patch& patch : patches) {
    if (const auto centre = centre_of_target(patch, resolution_m))
      targets.push_back({*centre, patch.time_s});
  }
  return targets;
}

}  // namespace lissom::survey
