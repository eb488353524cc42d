#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "map/dense/return_sampler.hpp"
#include "map/dense/surfel.hpp"
#include "map/dense/visible_submaps.hpp"
#include "sensors/measurements.hpp"

namespace lissom::dense {

/// A return that waits in its tile to be fused. echoes.hpp packs and unpacks it.
struct WaitingReturn {
  PackedVector position;  ///< From the tile's lowest corner, in edges of the tile.
  std::array<CoarseFloat, 3> beam;
  /// A float. Its last bits are the LiDAR's number, and before that how many returns were skipped.
  std::uint32_t tagged_intensity = 0;
  float time_s = 0;

  static constexpr std::uint32_t kMostSkipped = 15;
  static constexpr std::uint32_t kTagBits = (kMostSkipped + 1) * kMaxLidars - 1;
  static std::uint32_t tag(std::uint8_t lidar, std::uint32_t skipped) {
    return skipped * kMaxLidars | lidar;
  }
  [[nodiscard]] float intensity() const {
    return std::bit_cast<float>(tagged_intensity & ~kTagBits);
  }
  [[nodiscard]] std::uint32_t lidar() const { return tagged_intensity % kMaxLidars; }
  /// Itself, and those that a ReturnSampler skipped before it.
  [[nodiscard]] std::uint32_t count() const {
    return 1 + (tagged_intensity & kTagBits) / kMaxLidars;
  }
};

/// An axis-aligned bounding box.
struct Box {
  static constexpr float kHuge = std::numeric_limits<float>::max();
  Float3 low{kHuge, kHuge, kHuge};
  Float3 high{-kHuge, -kHuge, -kHuge};

  void extend(const Float3& point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y), std::min(low.z, point.z)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y), std::max(high.z, point.z)};
  }
  [[nodiscard]] bool meets(const Box& other) const {
    const Integers is_apart =
        (as_lanes(low) > as_lanes(other.high)) | (as_lanes(other.low) > as_lanes(high));
    return (is_apart[0] | is_apart[1] | is_apart[2]) == 0;
  }
};

/// Consecutive surfels of a tile that lie together, so that a neighbour can pass over the others.
struct Block {
  Box bounds;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

using TileKey = std::array<int, 3>;

struct TileKeyHash {
  std::size_t operator()(const TileKey& key) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    std::uint64_t hash = 0;
    for (const int coordinate : key) {
      hash = (hash + static_cast<std::uint32_t>(coordinate)) * kGoldenRatio;
    }
    return hash >> 32U;
  }
};

/// Surfels that hold no surface twice, and that are to be merged into a tile.
using Layer = std::vector<Surfel>;

/// What has been fused in a tile.
struct TileContents {
  std::vector<Surfel> surfels;  ///< Empty while they are on disk.
  std::vector<Block> blocks;
  std::optional<std::uint64_t> file_offset;  ///< Set while they are on disk.
  std::uint64_t last_use = 0;                ///< Kept by TilePager.
  std::uint64_t returns = 0;                 ///< Those that no lattice took.
  std::uint64_t returns_at_fit = 0;
  std::size_t added_since_fit = 0;

  /// The number of surfels, wherever they are.
  [[nodiscard]] std::size_t size() const { return blocks.empty() ? 0 : blocks.back().end; }

  template <typename Predicate>
  void erase_surfels_if(Predicate is_erased) {
    std::uint32_t kept = 0;
    for (Block& block : blocks) {
      for (std::uint32_t i = std::exchange(block.begin, kept); i < block.end; ++i) {
        if (!is_erased(surfels[i])) surfels[kept++] = surfels[i];
      }
      block.end = kept;
    }
    surfels.resize(kept);
    if (kept < surfels.capacity() - surfels.capacity() / 8) surfels.shrink_to_fit();
  }
};

/// The unit of storage and of parallel work: the surfels that were created in one cube of space.
/// They may have moved a little out of it.
struct Tile : TileContents {
  TileKey key{};  ///< The cube's lowest corner, in edges of the tile.
  Owner owner;
  std::vector<WaitingReturn> waiting;
  std::vector<Layer> waiting_layers;
  std::unique_ptr<ReturnSampler> sampler;  ///< Null until a part of it has converged.
  std::size_t last_waiting = 0;            ///< How many returns waited the last time.
  double last_return_s = std::numeric_limits<double>::lowest();
  double area_m2 = 0;              ///< Known after the final pass.
  std::optional<std::size_t> job;  ///< Scratch of work_on().
  bool is_queued = false;          ///< In the store's list of tiles that have work waiting.
};

/// A tile and those that touch it: all that work on the tile may read or change.
struct Neighbourhood {
  Tile* centre = nullptr;
  std::array<Tile*, 26> around{};  ///< Those that exist, then nulls.
};

}  // namespace lissom::dense
