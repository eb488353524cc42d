#pragma once

#include <tsl/robin_map.h>

#include <span>
#include <vector>

#include "geometry/voxel_table.hpp"
#include "map/dense/model.hpp"

namespace lissom::dense {

/// The surfels of one cell that face about one way, as one piece of surface.
struct Facet {
  Vector3 centre = Vector3::Zero();
  Vector3 normal = Vector3::Zero();
  Vector3 viewpoint = Vector3::Zero();  ///< About where it was seen from nearest.
  double area_m2 = 0;
};

/// A coarse summary of the dense map, in cells of one size.
class FacetGrid {
 public:
  explicit FacetGrid(double cell_m) : cell_m_(cell_m) {}

  /// Those with planes count.
  void add(std::span<const Surfel> surfels, const Vector3& origin, const Model& model);
  void add(const Facet& part);

  [[nodiscard]] double cell_m() const { return cell_m_; }
  [[nodiscard]] VoxelKey cell_of(const Vector3& point) const { return voxel_key(point / cell_m_); }
  /// In the order in which they were begun.
  [[nodiscard]] const std::vector<Facet>& facets() const { return facets_; }
  /// The one in the point's cell whose normal is nearest to the same axis. Null if there is none.
  [[nodiscard]] const Facet* find(const Vector3& point, const Vector3& normal) const;
  /// Whether one within a cell of the point faces that way, and has the point on its plane.
  [[nodiscard]] bool has_surface_at(const Vector3& point, const Vector3& normal,
                                    double tolerance_m) const;

 private:
  double cell_m_;
  std::array<tsl::robin_map<VoxelKey, std::size_t, VoxelHash>, 6> by_direction_;
  std::vector<Facet> facets_;
};

}  // namespace lissom::dense
