#include "map/dense/reflections.hpp"

#include <algorithm>

namespace lissom::dense {
namespace {

constexpr double kPaneCells = 3;
/// A pane, like a floor, is solid if surfels cover this share of its cell.
constexpr double kLeastPaneCover = 0.2;
constexpr double kLeastFloorCover = 0.4;
/// What is nearer behind a plane may be a niche, and a viewpoint nearer before it may be behind it.
constexpr double kLeastDepthM = 0.3;
/// A mirror stands out from its wall, and the error of its normal grows with the depth.
constexpr double kFoldToleranceM = 0.1;
constexpr double kFoldToleranceRad = 0.01;
constexpr double kFarthestMirrorM = 25;

/// Floors, ceilings and side walls fold onto themselves, so only what faces the mirror can tell. Of
/// that, this share must fit, as some of what a mirror shows is seen in no other way. It must lie
/// at several depths, as one wall may be opposite another by chance.
constexpr double kTellingCosine = 0.3;
constexpr double kLeastFittingShare = 0.7;
constexpr std::size_t kLeastFittingAtADepth = 2;
constexpr std::size_t kLeastFitting = 8;
constexpr double kLeastDepthSpanM = 0.5;
/// A wall whose other face has been mapped has a real room behind it.
constexpr double kThickestWallM = 0.6;

constexpr double kFloorCosine = 0.95;
constexpr double kLeastSunkM = 0.5;

double height_over(const Facet& plane, const Vector3& point) {
  return plane.normal.dot(point - plane.centre);
}

/// How far from the plane's centre the facet was seen through it. Infinite if it was not.
double crossing_m(const Facet& plane, const Facet& facet) {
  const double behind_m = -height_over(plane, facet.centre);
  const double before_m = height_over(plane, facet.viewpoint);
  if (behind_m < kLeastDepthM || before_m < kLeastDepthM) return HUGE_VAL;
  return (facet.centre + behind_m / (behind_m + before_m) * (facet.viewpoint - facet.centre) -
          plane.centre)
      .norm();
}

bool folds_onto_another(const Facet& facet, const Facet& mirror, const FacetGrid& all) {
  const double height_m = height_over(mirror, facet.centre);
  return all.has_surface_at(facet.centre - 2 * height_m * mirror.normal,
                            facet.normal - 2 * facet.normal.dot(mirror.normal) * mirror.normal,
                            kFoldToleranceM - kFoldToleranceRad * height_m);
}

struct Votes {
  std::size_t telling = 0;
  std::vector<double> fitting_depths_m;

  [[nodiscard]] bool show_a_mirror() {
    const std::size_t count = fitting_depths_m.size();
    if (count < kLeastFitting ||
        static_cast<double>(count) < kLeastFittingShare * static_cast<double>(telling))
      return false;
    std::ranges::sort(fitting_depths_m);
    return fitting_depths_m[count - kLeastFittingAtADepth] -
               fitting_depths_m[kLeastFittingAtADepth - 1] >
           kLeastDepthSpanM;
  }
};

/// Calls `visit` once for each solid pane in the cells along the facet's line of sight.
template <typename Visit>
void visit_panes(const FacetGrid& panes, const Facet& facet, const Visit& visit) {
  const Vector3 sight = facet.viewpoint - facet.centre;
  const int steps = static_cast<int>(2 * sight.norm() / panes.cell_m());
  std::array<const Facet*, 3> last{};
  for (int step = 0; step < steps && sight.norm() < kFarthestMirrorM; ++step) {
    for (int axis = 0; axis < 3; ++axis) {
      const Facet* pane = panes.find(facet.centre + (step + 0.5) / steps * sight,
                                     sight[axis] * Vector3::Unit(axis));
      if (pane == nullptr || std::exchange(last[axis], pane) == pane) continue;
      if (pane->area_m2 > kLeastPaneCover * squared(panes.cell_m())) visit(*pane);
    }
  }
}

}  // namespace

Reflections::Reflections(const FacetGrid& facets, const Vector3& up)
    : facets_(facets), up_(up), panes_(kPaneCells * facets.cell_m()) {
  for (const Facet& facet : facets.facets()) {
    panes_.add(facet);
    if (facet.normal.dot(up) < kFloorCosine ||
        facet.area_m2 < kLeastFloorCover * squared(facets.cell_m()))
      continue;
    floor_heights_[column_of(facet.centre)].push_back(up.dot(facet.centre));
    highest_floor_m_ = std::max(highest_floor_m_, up.dot(facet.centre));
  }
  find_mirrors();
}

void Reflections::find_mirrors() {
  std::map<const Facet*, Votes> by_pane;
  for (const Facet& facet : facets_.facets()) {
    visit_panes(panes_, facet, [&](const Facet& pane) {
      if (std::abs(facet.normal.dot(pane.normal)) < kTellingCosine ||
          crossing_m(pane, facet) > panes_.cell_m())
        return;
      Votes& votes = by_pane[&pane];
      ++votes.telling;
      if (folds_onto_another(facet, pane, facets_))
        votes.fitting_depths_m.push_back(-height_over(pane, facet.centre));
    });
  }
  for (auto& [pane, votes] : by_pane) {
    const Vector3 within = pane->centre - kThickestWallM / 2 * pane->normal;
    if (votes.show_a_mirror() &&
        !panes_.has_surface_at(within, -pane->normal, kThickestWallM / 2 + kFoldToleranceM))
      condemn_behind(*pane);
  }
}

void Reflections::condemn_behind(const Facet& mirror) {
  constexpr double kWidestMirrorPanes = 2.5;
  for (const Facet& facet : facets_.facets()) {
    const double aside_panes = crossing_m(mirror, facet) / panes_.cell_m();
    if (aside_panes > kWidestMirrorPanes) continue;
    const bool folds = folds_onto_another(facet, mirror, facets_);
    if (!folds && aside_panes > 1) continue;
    // With the cells round it, which hold what is too sparse for a plane.
    for (int i = 0; i < 27; ++i) {
      const Eigen::Vector3i step(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1);
      const Vector3 place = facet.centre + facets_.cell_m() * step.cast<double>();
      Unreal& unreal = unreal_[facets_.cell_of(place)];
      if (unreal.nature != Nature::kReflected)
        unreal = {folds && step.isZero() ? Nature::kReflected : Nature::kDoubtful, mirror};
      unreal_bounds_.extend(place);
    }
  }
}

VoxelKey Reflections::column_of(const Vector3& point) const {
  const Vector3 across = up_.unitOrthogonal();
  return panes_.cell_of({across.dot(point), up_.cross(across).dot(point), 0});
}

bool Reflections::has_floor_at(const Vector3& point) const {
  // On every side, so that it is no table's edge or the rim of a pit.
  constexpr double kUnevenM = 0.2;
  const Vector3 across = 1.5 * facets_.cell_m() * up_.unitOrthogonal();
  return std::ranges::all_of(
      std::array<Vector3, 4>{across, -across, up_.cross(across), -up_.cross(across)},
      [&](const Vector3& step) { return facets_.has_surface_at(point + step, up_, kUnevenM); });
}

Reflections::Nature Reflections::nature_under_floors(const Vector3& point,
                                                     const Surfel& surfel) const {
  const Vector3 view = as_eigen(unit(surfel.view.unpack())).cast<double>();
  const double rise = view.dot(up_);
  const auto floors = rise > 0 ? floor_heights_.find(column_of(point)) : floor_heights_.end();
  if (floors == floor_heights_.end()) return Nature::kReal;
  for (const double height_m : floors->second) {
    const double sunk_m = height_m - up_.dot(point);
    if (sunk_m < kLeastSunkM || sunk_m + kLeastDepthM > rise * surfel.range_m) continue;
    if (!has_floor_at(point + sunk_m * up_)) continue;
    return has_floor_at(point + sunk_m / rise * view) ? Nature::kReflected : Nature::kDoubtful;
  }
  return Nature::kReal;
}

bool Reflections::may_touch(const Eigen::AlignedBox3d& box) const {
  return up_.dot(box.center()) - box.diagonal().norm() / 2 < highest_floor_m_ - kLeastSunkM ||
         (!unreal_.empty() && unreal_bounds_.exteriorDistance(box) < facets_.cell_m());
}

void Reflections::carve(Tile& tile, const Vector3& origin) const {
  tile.erase_surfels_if([&](Surfel& surfel) {
    if (surfel.has_plane() && unreal_.empty()) return false;
    const Vector3 point = origin + as_eigen(surfel.mean).cast<double>();
    Nature nature = surfel.has_plane() ? Nature::kReal : nature_under_floors(point, surfel);
    if (const auto unreal = unreal_.find(facets_.cell_of(point));
        unreal != unreal_.end() && height_over(unreal->second.mirror, point) < -kFoldToleranceM) {
      nature = std::max(nature, unreal->second.nature);
    }
    if (nature == Nature::kDoubtful) surfel.is_doubtful = 1;
    return nature == Nature::kReflected;
  });
}

}  // namespace lissom::dense
