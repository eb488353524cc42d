#pragma once

#include <functional>
#include <vector>

#include "loops/atlas.hpp"
#include "loops/bearing.hpp"

namespace lissom::joining {

/// Joins each two pieces that overlap and that `may_join`, which is given a region of each. All
/// regions are inactive. Returns a region of each piece that fitted another in several ways.
std::vector<RegionId> join_pieces(loops::Atlas& atlas,
                                  const std::function<bool(RegionId, RegionId)>& may_join);

/// Where the way of one atlas leads through the saved map of another.
struct Whereabouts {
  std::vector<loops::Bearing> bearings;  ///< None if it was not found.
  bool is_ambiguous = false;
  std::size_t shared_sites = 0;
};
/// Neither is changed, but for the keypoints that it keeps.
Whereabouts find_way(loops::Atlas& walked, loops::Atlas& saved);

}  // namespace lissom::joining
