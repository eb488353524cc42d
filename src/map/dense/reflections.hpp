#pragma once

#include <map>

#include "map/dense/facets.hpp"
#include "map/dense/tile.hpp"

namespace lissom::dense {

/// Finds what only seems to be there: rooms behind mirrors, and things under wet or polished
/// floors.
///
/// A mirror is a plane through which surfaces were seen that, folded back across it, lie on others.
/// Single reflections have no surface to fold. They are known by a line of sight through a floor.
class Reflections {
 public:
  Reflections(const FacetGrid& facets, const Vector3& up);

  /// Whether carve() could change a tile in this box.
  [[nodiscard]] bool may_touch(const Eigen::AlignedBox3d& box) const;
  /// Removes the surfels that are reflections, and marks those that may be.
  void carve(Tile& tile, const Vector3& origin) const;

 private:
  enum class Nature : std::uint8_t { kReal, kDoubtful, kReflected };
  /// Of a cell behind a mirror.
  struct Unreal {
    Nature nature = Nature::kDoubtful;
    Facet mirror;
  };

  void find_mirrors();
  void condemn_behind(const Facet& mirror);
  [[nodiscard]] VoxelKey column_of(const Vector3& point) const;
  [[nodiscard]] bool has_floor_at(const Vector3& point) const;
  [[nodiscard]] Nature nature_under_floors(const Vector3& point, const Surfel& surfel) const;

  const FacetGrid& facets_;
  Vector3 up_;
  FacetGrid panes_;  ///< Larger cells, each of which takes in the wall round a mirror.
  tsl::robin_map<VoxelKey, Unreal, VoxelHash> unreal_;
  Eigen::AlignedBox3d unreal_bounds_;
  tsl::robin_map<VoxelKey, std::vector<double>, VoxelHash> floor_heights_;  ///< By column.
  double highest_floor_m_ = -HUGE_VAL;
};

}  // namespace lissom::dense
