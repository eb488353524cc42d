#pragma once

#include "archive/chunk_file.hpp"
#include "map/dense_map.hpp"

namespace lissom::archive {

/// Writes the dense map's tiles, and the coarser levels above them, in bounded memory.
void write_tile_tree(const DenseMap& map, const Pose& world_from_map, ChunkWriter& writer);

}  // namespace lissom::archive
