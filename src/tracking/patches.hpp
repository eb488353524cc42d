#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "map/sparse_map.hpp"

namespace lissom {

/// The plane through one sparse surfel and the window's observations in the same voxel.
struct Patch {
  Vector3 centre = Vector3::Zero();
  Vector3 normal = Vector3::Zero();  ///< Toward the viewer; zero when the voxel holds no plane.
  /// Of the distance of an observation of weight 1: sensor noise and thickness together.
  double variance_m2 = 0;
  const SparseSurfel* mapped = nullptr;

  [[nodiscard]] double distance_m(const Vector3& point) const { return normal.dot(point - centre); }
  /// Whether the beam hits the patch's front, and not so flatly that it might be a false plane.
  [[nodiscard]] bool faces(const Vector3f& beam) const;
};

/// The patches of one voxel size.
class PatchGrid {
 public:
  void build(const SparseMap& map, int level, std::span<const Observation> observations);

  [[nodiscard]] std::span<const Patch> patches() const { return patches_; }
  /// The patch of each observation that the grid was built from.
  [[nodiscard]] std::span<const std::uint32_t> memberships() const { return memberships_; }
  /// The patch round any other observation. The reference lasts until the next call.
  const Patch& find(const Observation& observation);

 private:
  std::uint32_t index_of(const Observation& observation);
  std::uint32_t index_of(VoxelKey key);
  void fit_new();

  const SparseMap* map_ = nullptr;
  int level_ = 0;
  VoxelTable table_;
  std::vector<SparseSurfel> surfels_;
  std::vector<Patch> patches_;
  std::size_t fitted_ = 0;
  std::vector<std::uint32_t> memberships_;
};

}  // namespace lissom
