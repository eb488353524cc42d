#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "map/sparse_map.hpp"

namespace lissom::loops {

/// A flat sparse surfel.
struct Facet {
  Vector3 position = Vector3::Zero();
  Vector3 normal = Vector3::UnitZ();  ///< Toward the side that was seen.
  Vector3f beam =
      Vector3f::Zero();  ///< The mean of the beams that hit it. They crossed free space.
  float thickness_m2 = 0;
  float radius_m = 0;  ///< Of a disc that it surely fills.
  RegionId region = 0;

  [[nodiscard]] Facet moved(const Matrix3& turn, const Vector3& shift) const {
    return {turn * position + shift,
            turn * normal,
            turn.cast<float>() * beam,
            thickness_m2,
            radius_m,
            region};
  }
};

/// Nothing when the surfel is not flat.
std::optional<Facet> facet_of(const SparseSurfel& surfel, int level);

/// About `count` of the facets. Those that face a rare way are the likelier to be picked: a few
/// door frames must weigh against a corridor's walls and floor.
std::vector<Facet> balanced_sample(std::span<const Facet> facets, std::size_t count);
/// For each facet, how rare its normal is among them all. The values sum to about 3.
std::vector<double> rarities(std::span<const Facet> facets);

/// Facets in cubic cells, to find those near a point.
class FacetGrid {
 public:
  FacetGrid(std::vector<Facet> facets, double cell_m);

  [[nodiscard]] std::span<const Facet> facets() const { return facets_; }
  [[nodiscard]] double cell_m() const { return cell_m_; }
  /// The facets in the point's cell.
  [[nodiscard]] std::span<const Facet> in_cell(const Vector3& point) const {
    return with_key(voxel_key(point / cell_m_));
  }
  /// Visits all facets within half a cell of the point, and some that are further.
  template <typename Visit>
  void visit_near(const Vector3& point, const Visit& visit) const {
    const Vector3 low = point / cell_m_ - Vector3::Constant(0.5);
    for (unsigned i = 0; i < 8; ++i) {
      for (const Facet& facet : with_key(voxel_key(low + Vector3(i & 1U, i >> 1U & 1U, i >> 2U)))) {
        visit(facet);
      }
    }
  }

 private:
  [[nodiscard]] std::span<const Facet> with_key(VoxelKey key) const {
    const auto cell = cells_.find(key);
    if (cell == cells_.end()) return {};
    return {facets_.data() + starts_[cell->second], facets_.data() + starts_[cell->second + 1]};
  }

  double cell_m_;
  VoxelTable cells_;
  std::vector<std::uint32_t> starts_;
  std::vector<Facet> facets_;
};

}  // namespace lissom::loops
