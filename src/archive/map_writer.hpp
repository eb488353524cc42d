#pragma once

#include <cstdint>
#include <span>

#include "archive/chunk_file.hpp"
#include "archive/saved_map.hpp"
#include "loops/loop_closing.hpp"
#include "map/dense_map.hpp"

namespace lissom::archive {

/// All that a saved map holds, once mapping has finished.
struct MapContents {
  const SavedMapSummary& summary;
  std::int64_t origin_ns = 0;
  Pose world_from_map;
  std::span<const BodyState> trajectory;
  std::span<const BodyState> odometry;
  const LoopClosing& loops;
  const DenseMap& dense_map;
};

/// Calls `sink` in order, one call at a time, but from any thread.
void write_map(const MapContents& contents, const ByteSink& sink);

}  // namespace lissom::archive
