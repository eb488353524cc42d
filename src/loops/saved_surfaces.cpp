#include "loops/saved_surfaces.hpp"

#include <algorithm>
#include <bit>
#include <numbers>

#include "geometry/golden_steps.hpp"
#include "geometry/rotation.hpp"

namespace lissom::loops {
namespace {

/// Upright surfaces have a bit for each sector of their heading. Then come floors and ceilings.
constexpr unsigned kFacingSectors = 16;
constexpr double kLeastSearchCellM = 0.5;

std::vector<PlanarSurfel> planes_as_saved(const Atlas& atlas, int level, VoxelTable& rough) {
  std::vector<PlanarSurfel> planes;
  for (SubmapId id = 0; atlas.is_saved(id); ++id) {
    const Pose back = atlas.graph[id].moved.inverse();
    const Matrix3 rotation = back.rotation.matrix();
    atlas.surfels.visit(id, level, [&](const SparseSurfel& surfel) {
      if (const std::optional<PlanarSurfel> plane = planar_surfel_of(surfel, level)) {
        planes.push_back(plane->moved(rotation, back.translation));
      } else {
        rough[voxel_key(back * surfel.moments.mean() / SparseMap::voxel_size_m(level))] = 1;
      }
    });
  }
  return planes;
}

/// With the sectors on either side.
std::uint32_t widened(std::uint32_t facing) {
  if (facing >= 1U << kFacingSectors) return facing;
  const auto sector = static_cast<std::uint16_t>(facing);
  return facing | std::rotl(sector, 1) | std::rotr(sector, 1);
}

}  // namespace

Vector3 up_by_floors(std::span<const PlanarSurfel> surfels, Vector3 up) {
  for (const double least_cosine : {0.8, 0.95, 0.99}) {
    Vector3 sum = up;
    for (const PlanarSurfel& surfel : surfels) {
      const double cosine = surfel.normal.dot(up);
      if (std::abs(cosine) > least_cosine) sum += cosine * surfel.normal;
    }
    up = sum.normalized();
  }
  return up;
}

SavedSurfaces::SavedSurfaces(const Atlas& atlas, int level, const Vector3& up)
    : level_(level),
      cell_m_(std::max(kLeastSearchCellM, SparseMap::voxel_size_m(level))),
      planes_(planes_as_saved(atlas, level, rough_), 2 * SparseMap::voxel_size_m(level)),
      upright_from_saved_(
          shortest_rotation(up_by_floors(planes_.surfels(), up), Vector3::UnitZ())) {
  for (const TrajectoryAnchors::Anchor& anchor : atlas.saved_anchors.anchors()) {
    route_.push_back({atlas.graph[anchor.submap].moved.inverse() * anchor.position, anchor.submap});
  }
  for (const PlanarSurfel& plane : planes_.surfels()) {
    const Vector3 low = upright_from_saved_ * plane.position / cell_m_ - Vector3::Constant(0.5);
    const std::uint32_t facing = widened(facing_of(upright_from_saved_ * plane.normal));
    for (unsigned i = 0; i < 8; ++i)
      facings_[voxel_key(low + Vector3(i & 1U, i >> 1U & 1U, i >> 2U))] |= facing;
  }
}

const SavedSurfaces::Waypoint& SavedSurfaces::nearest_waypoint(const Vector3& place) const {
  return *std::ranges::min_element(
      route_, {}, [&](const Waypoint& one) { return (one.position - place).squaredNorm(); });
}

bool SavedSurfaces::is_level(const Vector3& normal) {
  return std::abs(normal.z()) > kSameFacingCosine;
}

std::uint32_t SavedSurfaces::facing_of(const Vector3& normal) {
  if (is_level(normal)) return 1U << (kFacingSectors + (normal.z() > 0 ? 0 : 1));
  const double turns = std::atan2(normal.y(), normal.x()) / (2 * std::numbers::pi) + 1;
  return 1U << static_cast<unsigned>(turns * kFacingSectors) % kFacingSectors;
}

double SavedSurfaces::fit(std::span<const Observation> observations,
                          const Pose& saved_from_map) const {
  constexpr std::size_t kTried = 120;
  constexpr double kOnSurfaceInVoxels = 0.25;
  const double voxel_m = SparseMap::voxel_size_m(level_);
  double counted = 0;
  double fitting = 0;
  for (std::size_t i = 0; i < std::min(kTried, observations.size()); ++i) {
    const Observation& one = observations[golden_step(i, observations.size())];
    const Vector3 place = saved_from_map * one.position;
    const Vector3 beam = saved_from_map.rotation * one.beam.cast<double>();
    bool is_on_floor = false;
    bool is_on_other = false;
    planes_.visit_near(place, [&](const PlanarSurfel& plane) {
      const Vector3 offset = place - plane.position;
      if (plane.normal.dot(beam) < 0 && offset.norm() < voxel_m &&
          std::abs(plane.normal.dot(offset)) < kOnSurfaceInVoxels * voxel_m)
        (is_level(upright_from_saved_ * plane.normal) ? is_on_floor : is_on_other) = true;
    });
    if (is_on_floor) continue;
    ++counted;
    if (is_on_other || rough_.contains(voxel_key(place / voxel_m))) ++fitting;
  }
  return counted > 0 ? fitting / counted : 1;
}

}  // namespace lissom::loops
