#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "map/dense/surfel.hpp"

namespace lissom::dense {

/// A return that waits in its tile to be fused.
struct WaitingReturn {
  Vector3f position;  ///< Relative to the tile.
  Vector3f beam;
  float intensity = 0;
  float time_s = 0;
};

/// The surfels that were born in one cube of space. They may have moved a little out of it.
struct Tile {
  Eigen::Vector3i key;
  Vector3 origin;  ///< The cube's lowest corner.
  std::vector<Surfel> surfels;
  Eigen::AlignedBox3f bounds;  ///< Of the surfels, when the tile was last worked on.
  std::vector<WaitingReturn> waiting;
  std::uint64_t returns = 0;  ///< Fused so far.
  std::uint64_t returns_at_fit = 0;
  std::size_t births_since_fit = 0;
  std::size_t next_wave = 0;  ///< Scratch of TileStore::waves().
};

/// A tile and those that touch it: all that work on the tile may read or change.
struct Neighbourhood {
  Tile* centre = nullptr;
  std::array<Tile*, 26> around{};  ///< Null where there is none.
};

}  // namespace lissom::dense
