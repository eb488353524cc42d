#pragma once

#include "export/terrain/surface_map.hpp"

namespace lissom::exports {

/// The surfaces that the rig went over, and all that wheels could reach from them.
class Floors {
 public:
  Floors(const Selection& selection, Job& job);

  /// The heights of the storeys' floors, from the lowest. A hillside is one storey, as nothing lies
  /// over it. Empty if no floor was seen.
  [[nodiscard]] const std::vector<double>& storeys_m() const { return storeys_m_; }
  /// The same, but throws Error in place of none.
  [[nodiscard]] const std::vector<double>& needed_storeys_m() const;
  /// That storey's floor with its ramps, or else all of them, and the lowest where they overlap.
  [[nodiscard]] HeightField floor_of(std::optional<std::size_t> storey) const;
  [[nodiscard]] double rig_height_m() const { return rig_height_m_; }

 private:
  void find_surfaces();
  [[nodiscard]] const SurfaceMap::Patch* patch_under(const Vector3& waypoint) const;
  void find_footing(const std::vector<Vector3>& waypoints);
  [[nodiscard]] bool is_stacked(double floor_m) const;
  void find_storeys();

  SurfaceMap map_;
  std::vector<std::uint32_t> surfaces_;  ///< The connected one of each patch. 0 if it is too steep.
  std::vector<double> areas_m2_;         ///< Of each of those.
  std::vector<std::uint32_t> footing_;   ///< The patches under the waypoints, from the lowest.
  double rig_height_m_ = 0;
  std::vector<double> storeys_m_;
};

/// For the lowest storey "-1", and so on.
std::string suffix_of_storey(std::size_t storey);

}  // namespace lissom::exports
