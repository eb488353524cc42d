#pragma once

#include <span>
#include <vector>

#include "tracking/degeneracy.hpp"

namespace lissom {

/// Point-to-distribution matches, as in Magnusson, "The Three-Dimensional Normal-Distributions
/// Transform", 2009. Where no plane faces along a direction, the extent of things still tells the
/// position: a quay is so high, a bush so wide. Each such extent is a plane through the voxel's
/// mean that cannot tilt, and is as thick as the thing is long.
class ExtentMatcher {
 public:
  /// The grids were built from these observations, finest first. Extents are matched along the
  /// degenerate directions, and those of blobs in all if the view is cluttered. The result lasts
  /// until the next call.
  std::span<const PlaneMatch> match(std::span<const VoxelPlaneGrid> grids,
                                    std::span<const Observation> observations,
                                    const Degeneracy& degeneracy, bool is_cluttered);

 private:
  std::vector<std::uint32_t> starts_;
  std::array<std::vector<std::uint32_t>, 2> members_;  ///< Of the two coarsest grids.
  std::vector<PlaneMatch> matches_;
};

}  // namespace lissom
