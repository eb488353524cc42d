#pragma once

#include <vector>

#include "loops/atlas.hpp"

namespace lissom::joining {

/// One piece of an atlas.
struct Piece {
  /// The atlas outlives this.
  Piece(loops::Atlas& its_atlas, int number);

  /// Its regions that others would touch, if those were moved so.
  [[nodiscard]] std::vector<RegionId> touched_by(const loops::Atlas& others,
                                                 std::span<const RegionId> other_ids,
                                                 const Pose& own_from_other) const;

  loops::Atlas& atlas;
  std::vector<RegionId> ids;
};

/// A few regions that were seen together: enough to be recognised, and too few to have drifted.
struct Site {
  std::vector<RegionId> ids;  ///< The middle one first.
  std::vector<RegionId> own;  ///< Sites overlap, but each region is the own of one.
  std::vector<std::size_t> neighbours;
};

std::vector<Site> divide_into_sites(const Piece& piece);

}  // namespace lissom::joining
