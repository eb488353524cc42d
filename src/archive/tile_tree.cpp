#include "archive/tile_tree.hpp"

#include <tbb/concurrent_queue.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <memory>
#include <utility>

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

/// Packs tiles. It keeps its buffers, because fresh pages would cost more than the packing.
class TilePacker {
 public:
  explicit TilePacker(Scales scales) : scales_(std::move(scales)) {}

  /// `own` are the map's own surfels, one for each, at level 0.
  Chunk operator()(Entry entry, std::span<const DenseSurfel> surfels,
                   std::span<const dense::Surfel> own = {});

 private:
  Scales scales_;
  std::vector<SurfelRow> rows_;
  std::vector<std::byte> scratch_;
};

Chunk TilePacker::operator()(Entry entry, std::span<const DenseSurfel> surfels,
                             std::span<const dense::Surfel> own) {
  const TileCoder coder(entry, scales_.tile_m);
  const Matrix3 rotation = scales_.world_from_map.rotation.toRotationMatrix();
  rows_.resize(surfels.size());
  Eigen::AlignedBox3d bounds;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    rows_[i] = coder.row_of(surfels[i]);
    bounds.extend(Vector3(rotation * surfels[i].position));
  }
  for (std::size_t i = 0; i < own.size(); ++i) TileCoder::add_state(rows_[i], own[i]);
  const double step_m = std::ldexp(scales_.tile_m, entry.level) / SurfelRow::kStepsPerEdge;
  for (int axis = 0; axis < 3; ++axis) {
    entry.bounds[axis] = bounds.min()[axis] + scales_.world_from_map.translation[axis] - step_m;
    entry.bounds[axis + 3] = bounds.max()[axis] + scales_.world_from_map.translation[axis] + step_m;
  }
  return pack<SurfelRow>(entry, rows_, &scratch_);
}

/// Makes the levels of detail above `base`, up to `top`, from tiles of level `base` in Morton
/// order.
class Pyramid {
 public:
  Pyramid(int base, int top, const Scales& scales) : pack(scales), base_(base) {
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

  /// Returns the surfels of the last tile at the top, and starts afresh.
  std::span<const DenseSurfel> finish() {
    for (std::size_t i = 0; i < open_.size(); ++i) close(i);
    return closed_;
  }

  TilePacker pack;
  std::vector<Chunk> chunks;  ///< Finished, for the caller to take.

 private:
  struct OpenTile {
    std::optional<TileKey> key;
    Thinning thinning;
  };

  void close(std::size_t i) {
    const std::optional<TileKey> key = std::exchange(open_[i].key, std::nullopt);
    if (!key) return;
    open_[i].thinning.take(closed_);
    const int level = base_ + 1 + static_cast<int>(i);
    chunks.push_back(pack({.level = level, .key = *key}, closed_));
    if (i + 1 < open_.size()) open_[i + 1].thinning.add(closed_);
  }

  int base_;
  std::vector<OpenTile> open_;
  std::vector<DenseSurfel> closed_;
};

/// One tile of kBranchLevel, with the chunks of all tiles under it.
struct Branch {
  TileKey key{};
  std::vector<Chunk> chunks;
  std::vector<DenseSurfel> surfels;
};

class BranchMaker {
 public:
  explicit BranchMaker(const Scales& scales) : pyramid_(0, kBranchLevel, scales) {}

  Branch make(const DenseMap& map, std::span<const ListedTile> tiles) {
    for (const ListedTile& tile : tiles) {
      const std::span<const dense::Surfel> own = map.read(tile, buffer_, surfels_);
      pyramid_.add(tile.key, surfels_);
      pyramid_.chunks.push_back(
          pyramid_.pack({.submap = tile.tile->owner.submap, .key = tile.key}, surfels_, own));
    }
    const std::span<const DenseSurfel> top = pyramid_.finish();
    return {key_above(tiles.front().key, kBranchLevel),
            std::exchange(pyramid_.chunks, {}),
            {top.begin(), top.end()}};
  }

 private:
  Pyramid pyramid_;
  std::vector<dense::Surfel> buffer_;
  std::vector<DenseSurfel> surfels_;
};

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
  tbb::concurrent_queue<std::unique_ptr<BranchMaker>> idle;
  const auto make = [&](Tiles some) {
    std::unique_ptr<BranchMaker> maker;
    if (!idle.try_pop(maker)) maker = std::make_unique<BranchMaker>(scales);
    Branch branch = maker->make(map, some);
    idle.push(std::move(maker));
    return branch;
  };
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
  TilePacker pack({map.resolution_m(), map.tile_m(), {}});
  return pack({.submap = tile.tile->owner.submap, .key = tile.key}, surfels, own);
}

}  // namespace lissom::archive
