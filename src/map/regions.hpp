#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

/// A region is a few metres of surface that were seen together. Both maps keep their surfels by
/// region: a region is active or inactive as a whole, and moves with one node of the deformation
/// graph (docs/loops.md).
using RegionId = std::uint32_t;
constexpr RegionId kNoRegion = ~RegionId{0};

struct RegionInSight {
  RegionId id = 0;
  Vector3 centre = Vector3::Zero();
};

struct RegionMerge {
  RegionId gone = 0;
  RegionId kept = 0;
};

/// What has happened to the regions, to be followed in the order of the fields.
struct RegionChanges {
  /// Where a point of an inactive region goes, or empty. Active regions never move. It owns its
  /// data, and any thread may call it.
  std::function<Vector3(RegionId, const Vector3&)> bend;
  std::vector<RegionId> woken;
  std::vector<RegionMerge> merged;  ///< Both are active.
  std::vector<RegionId> retired;
  /// The returns that follow belong to the nearest of these. Empty: as before.
  std::vector<RegionInSight> in_sight;
};

}  // namespace lissom
