#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <vector>

#include "map/dense/surfel.hpp"
#include "map/regions.hpp"

namespace lissom::dense {

/// A vector of any length to one part in 128, in six bytes: the upper halves of its floats.
class CoarseVector {
 public:
  explicit CoarseVector(const Float3& vector)
      : halves_{upper(vector.x), upper(vector.y), upper(vector.z)} {}
  [[nodiscard]] Float3 unpack() const {
    return {whole(halves_[0]), whole(halves_[1]), whole(halves_[2])};
  }

 private:
  static std::uint16_t upper(float value) {
    return static_cast<std::uint16_t>(std::bit_cast<std::uint32_t>(value) >> 16U);
  }
  static float whole(std::uint32_t half) { return std::bit_cast<float>(half << 16U); }

  std::array<std::uint16_t, 3> halves_;
};

/// A return that waits in its tile to be fused.
struct WaitingReturn {
  PackedVector position;  ///< From the tile's lowest corner, in edges of the tile.
  CoarseVector beam;
  float intensity = 0;
  float time_s = 0;
};

struct Box {
  static constexpr float kHuge = std::numeric_limits<float>::max();
  Float3 low{kHuge, kHuge, kHuge};
  Float3 high{-kHuge, -kHuge, -kHuge};

  void extend(const Float3& point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y), std::min(low.z, point.z)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y), std::max(high.z, point.z)};
  }
  [[nodiscard]] bool meets(const Box& other) const {
    return low.x <= other.high.x && low.y <= other.high.y && low.z <= other.high.z &&
           other.low.x <= high.x && other.low.y <= high.y && other.low.z <= high.z;
  }
};

/// Consecutive surfels of a tile that lie together, so that a neighbour can pass over the others.
struct Block {
  Box bounds;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

using TileKey = std::array<int, 3>;

/// Surfels that hold no piece of surface twice, and that are to be merged into a tile.
using Layer = std::vector<Surfel>;

/// What has been fused in a tile.
struct TileContents {
  std::vector<Surfel> surfels;
  std::vector<Block> blocks;
  std::uint64_t returns = 0;
  std::uint64_t returns_at_fit = 0;
  std::size_t births_since_fit = 0;
};

/// The surfels that were born in one cube of space. They may have moved a little out of it.
struct Tile : TileContents {
  TileKey key{};  ///< The cube's lowest corner, in edges of the tile.
  RegionId region = 0;
  std::uint32_t sight_number = 0;  ///< Tells from which regions in sight `region` was chosen.
  std::vector<WaitingReturn> waiting;
  std::vector<Layer> waiting_layers;
  std::size_t last_waiting = 0;  ///< How many returns waited the last time.
  std::size_t next_wave = 0;     ///< Scratch of TileStore::waves().

  [[nodiscard]] bool is_waiting() const { return !waiting.empty() || !waiting_layers.empty(); }
};

/// A tile and those that touch it: all that work on the tile may read or change.
struct Neighbourhood {
  Tile* centre = nullptr;
  std::array<Tile*, 26> around{};  ///< Those that exist, then nulls.
};

}  // namespace lissom::dense
