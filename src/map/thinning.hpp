#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "geometry/lanes.hpp"
#include "geometry/voxel_numbering.hpp"
#include "map/dense_surfel.hpp"

namespace lissom {

/// A voxel-grid filter for dense surfels that respects normals: it leaves one surfel for each
/// direction that surfaces face in a voxel. So the two sides of a wall, and the faces at an edge,
/// stay apart.
class Thinning {
 public:
  explicit Thinning(double spacing_m) : spacing_m_(spacing_m) {}

  /// The voxel that takes a position.
  [[nodiscard]] Vector3 voxel_of(const Vector3& position) const {
    return (position * (1 / spacing_m_)).array().floor();
  }
  /// All that are added before a take() lie within a million spacings of each other.
  void add(std::span<const DenseSurfel> surfels);
  /// Starts afresh.
  std::vector<DenseSurfel> take() {
    std::vector<DenseSurfel> merged;
    take(merged);
    return merged;
  }
  void take(std::vector<DenseSurfel>& merged);

 private:
  static constexpr std::uint32_t kNoFace = ~std::uint32_t{0};

  /// Sums, weighted by the squares of the radii.
  struct Face {
    Floats offset{};  ///< From the anchor, and last the weight.
    Floats normal{};
    Floats rgb{};      ///< Last, the weight of those that have a colour.
    Floats scalars{};  ///< Sigma and intensity.
    Vector3 anchor;
    std::uint64_t count = 0;
    float widest_m = 0;
    float time_s = 0;
    std::uint32_t next = kNoFace;  ///< In the same voxel.
  };

  Face& face_for(const DenseSurfel& surfel, std::uint32_t voxel);

  double spacing_m_;
  VoxelNumbering voxels_;
  std::vector<std::uint32_t> numbers_;
  std::vector<std::uint32_t> first_faces_;  ///< By voxel.
  std::vector<Face> faces_;
};

}  // namespace lissom
