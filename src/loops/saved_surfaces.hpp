#pragma once

#include <span>
#include <vector>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// One level of a saved map's sparse surfels, all at once and as they were saved. It tells where a
/// view can be, and how well it fits.
class SavedSurfaces {
 public:
  /// A place where the map's LiDAR was.
  struct Waypoint {
    Vector3 position;
    SubmapId submap = 0;
  };

  /// No saved submap may be active. `up` need be right only to within some 30°.
  SavedSurfaces(const Atlas& atlas, int level, const Vector3& up);

  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] const PlanarSurfelGrid& planes() const { return planes_; }
  /// There is one, unless the map has no poses.
  [[nodiscard]] const std::vector<Waypoint>& route() const { return route_; }
  [[nodiscard]] const Waypoint& nearest_waypoint(const Vector3& place) const;
  [[nodiscard]] const Quaternion& upright_from_saved() const { return upright_from_saved_; }

  /// The edge of the cells of facings().
  [[nodiscard]] double cell_m() const { return cell_m_; }
  /// One bit for the way that a normal in the upright frame points.
  static std::uint32_t facing_of(const Vector3& normal);
  static bool is_level(const Vector3& normal);
  /// The bits of all that may be the surfaces round a place in the upright frame.
  [[nodiscard]] std::uint32_t facings(const Vector3& place) const {
    const auto found = facings_.find(voxel_key(place / cell_m_));
    return found == facings_.end() ? 0 : found->second;
  }

  /// The share of the observations that lie on the map's surfaces. Floors and ceilings fit
  /// anywhere, and are left out.
  [[nodiscard]] double fit(std::span<const Observation> observations,
                           const Pose& saved_from_map) const;

 private:
  int level_;
  double cell_m_;
  VoxelTable rough_;  ///< The voxels that hold something, but no plane.
  PlanarSurfelGrid planes_;
  Quaternion upright_from_saved_;
  std::vector<Waypoint> route_;
  VoxelTable facings_;
};

/// The mean normal of the floors and ceilings, starting from a rough guess.
Vector3 up_by_floors(std::span<const PlanarSurfel> surfels, Vector3 up);

}  // namespace lissom::loops
