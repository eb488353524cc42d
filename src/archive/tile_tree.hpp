#pragma once

#include "archive/chunk_file.hpp"
#include "map/dense_map.hpp"

namespace lissom::archive {

/// Writes the dense map's tiles, and the coarser levels above them, in bounded memory.
void write_tile_tree(const DenseMap& map, const Pose& world_from_map, ChunkWriter& writer);

/// One tile of level 0, with its bounds in the map's own frame. Any thread may call it.
Chunk pack_own_tile(const DenseMap& map, const dense::ListedTile& tile);

}  // namespace lissom::archive
