#pragma once

#include <span>

#include "geometry/pose.hpp"
#include "map/dense/tile.hpp"

namespace lissom::dense {

/// An active tile, opened to code that adds to its surfels, as colour does. It may not move them.
struct ActiveTile {
  Vector3 origin;  ///< Positions and bounds are relative to it.
  Box bounds;      ///< Of the surfels' means.
  std::span<Surfel> surfels;
  std::span<const Block> blocks;  ///< Ranges of `surfels` that lie together.
};

}  // namespace lissom::dense
