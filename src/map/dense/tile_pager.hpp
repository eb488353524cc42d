#pragma once

#include <functional>
#include <span>
#include <vector>

#include "common/memory.hpp"
#include "common/scratch_file.hpp"
#include "map/dense/tile.hpp"
#include "map/memory_limit.hpp"

namespace lissom::dense {

/// Keeps the process within its memory limit, by paging the surfels of the least recently used
/// tiles to disk. They come back as they were, so the map does not depend on the limit.
/// Whatever the limit, it keeps most of a large map on disk.
class TilePager {
 public:
  explicit TilePager(const MemoryLimit& limit);

  /// Must precede any use of a tile's `surfels`. They then stay until the next make_room().
  void page_in(TileContents& tile);
  /// The tile's surfels, which are read into `buffer` if they are on disk, and stay there.
  std::span<const Surfel> peek(const TileContents& tile, std::vector<Surfel>& buffer) const;

  /// Call after work on so many surfels, when none is in use. `all` lists every tile. It also gives
  /// back what was freed, whenever the process has grown.
  void make_room(std::size_t worked, const std::function<std::vector<Tile*>()>& all);

 private:
  /// Those used longest ago.
  void page_out(std::vector<Tile*> tiles, double bytes);
  void keep_to_limit(const std::vector<Tile*>& tiles, double high_bytes);
  void keep_to_share(const std::vector<Tile*>& tiles);

  double limit_bytes_;
  bool keeps_a_share_ = true;
  std::size_t worked_ = 0;  ///< Since the share was last looked at.
  double held_bytes_ = 0;   ///< As of then.
  HeapTidier heap_;
  std::uint64_t uses_ = 0;
  ScratchFile file_;
};

}  // namespace lissom::dense
