#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "tracking/voxel_planes.hpp"

namespace lissom {

/// The voxel sizes in use: levels `finest` to `coarsest` of the sparse map.
struct LevelRange {
  int finest = 0;
  int coarsest = 0;
};

/// Chooses among the planes of an observation's voxels, which are offered finest first, the one
/// that describes its surface best: the thinnest, with some favour for the wider.
class PlaneChoice {
 public:
  /// Returns whether this plane is the best so far.
  bool offer(const VoxelPlane& plane, const Vector3f& beam) {
    /// A plane twice as wide constrains more poses, so it wins even when this much thicker.
    constexpr double kWidthPreference = 2;
    best_m2_ *= kWidthPreference;
    // A column is the last resort.
    const bool may_take = !has_plane_ || plane.column_axis.isZero();
    if (!may_take || plane.variance_m2 >= best_m2_ || !plane.faces(beam)) return false;
    best_m2_ = plane.variance_m2;
    return has_plane_ = true;
  }

 private:
  double best_m2_ = std::numeric_limits<double>::infinity();
  bool has_plane_ = false;
};

/// A plane, and the observations that are taken to lie on it, oldest first.
struct PlaneMatch {
  VoxelPlane plane;
  std::span<const std::uint32_t> members;
  double independence = 1;  ///< See independence_of().
};

double total_weight(std::span<const std::uint32_t> members,
                    std::span<const Observation> observations);
/// A counting sort: the indices of group g become members[starts[g]] to before members[starts[g +
/// 1]].
void group_by(std::span<const std::uint32_t> groups, std::size_t count,
              std::vector<std::uint32_t>& starts, std::vector<std::uint32_t>& members);

/// Data association: gives each observation to one plane, of any voxel size. Matching at several
/// sizes at once is from Bosse and Zlot, "Continuous 3D scan-matching with a spinning 2D laser",
/// ICRA 2009, as described in Park et al., "Elasticity Meets Continuous-Time", section IV-B.
class PlaneMatcher {
 public:
  /// The matches last until the next call.
  std::span<const PlaneMatch> match(const SparseMap& map, LevelRange levels,
                                    std::span<const Observation> observations);

  /// The planes alone, finest first, to look other observations up in.
  std::span<VoxelPlaneGrid> build_grids(const SparseMap& map, LevelRange levels,
                                        std::span<const Observation> observations);
  /// Those of the last call of either.
  [[nodiscard]] std::span<VoxelPlaneGrid> grids() const { return built_; }

 private:
  std::array<VoxelPlaneGrid, SparseMap::kLevels> grids_;
  std::span<VoxelPlaneGrid> built_;
  std::vector<std::uint32_t> chosen_;
  std::vector<std::uint32_t> starts_;
  std::vector<std::uint32_t> members_;
  std::vector<PlaneMatch> matches_;
};

}  // namespace lissom
