#include "archive/tile_tree.hpp"

#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>

#include "archive/surfel_rows.hpp"
#include "common/memory.hpp"
#include "map/thinning.hpp"

namespace lissom::archive {
namespace {

using dense::ListedTile;
using dense::TileKey;

/// A thread takes all the tiles under one of this level: some ten milliseconds of work.
constexpr int kBranchLevel = 2;

TileKey key_above(const TileKey& key, int levels) {
  return {key[0] >> levels, key[1] >> levels, key[2] >> levels};
}

/// Morton order, in which the tiles under any tile follow each other.
bool is_before(const TileKey& a, const TileKey& b) {
  const auto width = [&](int axis) {
    return std::bit_width(static_cast<unsigned>(a[axis] ^ b[axis]));
  };
  const int axis = std::ranges::max(std::array{0, 1, 2}, {}, width);
  return a[axis] < b[axis];
}

/// The lowest level at which the map is at most two tiles across.
int top_level_of(std::span<const ListedTile> tiles) {
  Eigen::AlignedBox3i keys;
  for (const ListedTile& tile : tiles) keys.extend(Eigen::Vector3i(tile.key.data()));
  int level = kBranchLevel;
  for (int axis = 0; axis < 3; ++axis) {
    while ((keys.max()[axis] >> level) - (keys.min()[axis] >> level) > 1) ++level;
  }
  return level;
}

struct Scales {
  double resolution_m = 0;
  double tile_m = 0;
  Pose world_from_map;
};

/// Packs a tile. `own` are the map's own surfels, one for each, at level 0.
Chunk pack_tile(Entry entry, std::span<const DenseSurfel> surfels, const Scales& scales,
                std::span<const dense::Surfel> own = {}) {
  const TileCoder coder(entry, scales.tile_m);
  const Matrix3 rotation = scales.world_from_map.rotation.toRotationMatrix();
  std::vector<SurfelRow> rows(surfels.size());
  Eigen::AlignedBox3d bounds;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = coder.row_of(surfels[i]);
    bounds.extend(Vector3(rotation * surfels[i].position));
  }
  for (std::size_t i = 0; i < own.size(); ++i) TileCoder::add_state(rows[i], own[i]);
  const double step_m = std::ldexp(scales.tile_m, entry.level) / SurfelRow::kStepsPerEdge;
  for (int axis = 0; axis < 3; ++axis) {
    entry.bounds[axis] = bounds.min()[axis] + scales.world_from_map.translation[axis] - step_m;
    entry.bounds[axis + 3] = bounds.max()[axis] + scales.world_from_map.translation[axis] + step_m;
  }
  return pack<SurfelRow>(entry, rows);
}

/// Makes the levels of detail above `base`, up to `top`, from tiles of level `base` in Morton
/// order.
class Pyramid {
 public:
  Pyramid(int base, int top, const Scales& scales) : base_(base), scales_(scales) {
    for (int level = base + 1; level <= top; ++level) {
      open_.push_back({{}, Thinning(std::ldexp(scales.resolution_m, level))});
    }
  }

  void add(const TileKey& key, std::span<const DenseSurfel> surfels) {
    std::size_t ended = 0;
    while (ended < open_.size() &&
           open_[ended].key != key_above(key, static_cast<int>(ended) + 1)) {
      ++ended;
    }
    for (std::size_t i = 0; i < ended; ++i) close(i);
    for (std::size_t i = 0; i < ended; ++i) open_[i].key = key_above(key, static_cast<int>(i) + 1);
    if (!open_.empty()) open_.front().thinning.add(surfels);
  }

  /// Returns the surfels of the last tile at the top.
  std::vector<DenseSurfel> finish() {
    std::vector<DenseSurfel> surfels;
    for (std::size_t i = 0; i < open_.size(); ++i) surfels = close(i);
    return surfels;
  }

  std::vector<Chunk> chunks;  ///< Finished, for the caller to take.

 private:
  struct OpenTile {
    std::optional<TileKey> key;
    Thinning thinning;
  };

  std::vector<DenseSurfel> close(std::size_t i) {
    if (!open_[i].key) return {};
    std::vector<DenseSurfel> surfels = open_[i].thinning.take();
    const int level = base_ + 1 + static_cast<int>(i);
    chunks.push_back(pack_tile({.level = level, .key = *open_[i].key}, surfels, scales_));
    if (i + 1 < open_.size()) open_[i + 1].thinning.add(surfels);
    return surfels;
  }

  int base_;
  const Scales& scales_;
  std::vector<OpenTile> open_;
};

/// One tile of kBranchLevel, with the chunks of all tiles under it.
struct Branch {
  TileKey key{};
  std::vector<Chunk> chunks;
  std::vector<DenseSurfel> surfels;
};

Branch make_branch(const DenseMap& map, std::span<const ListedTile> tiles, const Scales& scales) {
  Pyramid pyramid(0, kBranchLevel, scales);
  std::vector<dense::Surfel> buffer;
  std::vector<DenseSurfel> surfels;
  for (const ListedTile& tile : tiles) {
    const std::span<const dense::Surfel> own = map.read(tile, buffer, surfels);
    pyramid.add(tile.key, surfels);
    pyramid.chunks.push_back(
        pack_tile({.submap = tile.tile->owner.submap, .key = tile.key}, surfels, scales, own));
  }
  surfels = pyramid.finish();
  return {key_above(tiles.front().key, kBranchLevel), std::move(pyramid.chunks),
          std::move(surfels)};
}

}  // namespace

void write_tile_tree(const DenseMap& map, const Pose& world_from_map, ChunkWriter& writer) {
  std::vector<ListedTile> tiles = map.tiles();
  if (tiles.empty()) return;
  std::ranges::stable_sort(tiles, is_before, &ListedTile::key);
  const Scales scales{map.resolution_m(), map.tile_m(), world_from_map};
  Pyramid upper_levels(kBranchLevel, top_level_of(tiles), scales);
  const auto append = [&](const std::vector<Chunk>& chunks) {
    for (const Chunk& chunk : chunks) writer.append(chunk);
  };

  using Tiles = std::span<const ListedTile>;
  auto next = tiles.cbegin();
  const auto cut = [&](tbb::flow_control& control) -> Tiles {
    const auto first = next;
    if (first == tiles.cend()) control.stop();
    next = std::find_if(first, tiles.cend(), [&](const ListedTile& tile) {
      return key_above(tile.key, kBranchLevel) != key_above(first->key, kBranchLevel);
    });
    return {first, next};
  };
  const auto make = [&](Tiles some) { return make_branch(map, some, scales); };
  HeapTidier heap;
  const auto write = [&](const Branch& branch) {
    heap.tidy_if_grown();
    append(branch.chunks);
    upper_levels.add(branch.key, branch.surfels);
    append(std::exchange(upper_levels.chunks, {}));
  };
  // More at a time would only take memory: the disk and the upper levels are served by one thread.
  const std::size_t in_flight = std::min(2 * tbb::this_task_arena::max_concurrency(), 8);
  tbb::parallel_pipeline(
      in_flight, tbb::make_filter<void, Tiles>(tbb::filter_mode::serial_in_order, cut) &
                     tbb::make_filter<Tiles, Branch>(tbb::filter_mode::parallel, make) &
                     tbb::make_filter<Branch, void>(tbb::filter_mode::serial_in_order, write));
  upper_levels.finish();
  append(upper_levels.chunks);
}

Chunk pack_own_tile(const DenseMap& map, const ListedTile& tile) {
  thread_local std::vector<dense::Surfel> buffer;
  thread_local std::vector<DenseSurfel> surfels;
  const std::span<const dense::Surfel> own = map.read(tile, buffer, surfels);
  return pack_tile({.submap = tile.tile->owner.submap, .key = tile.key}, surfels,
                   {map.resolution_m(), map.tile_m(), {}}, own);
}

}  // namespace lissom::archive
