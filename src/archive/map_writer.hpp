#pragma once

#include <cstdint>
#include <vector>

#include "archive/chunk_file.hpp"
#include "archive/saved_map.hpp"
#include "edits/edit_list.hpp"
#include "loops/saved_atlas.hpp"
#include "map/dense_map.hpp"
#include "sensors/state_view.hpp"
#include "survey/survey.hpp"

namespace lissom::archive {

/// All that a saved map holds besides the dense map.
struct MapContents {
  SavedMapSummary summary;
  std::int64_t origin_ns = 0;
  Pose world_from_map;
  StateView trajectory;
  StateView odometry;
  loops::AtlasContents atlas;  ///< `anchors` holds those of every recording.
  std::vector<edits::StampedEdit> edits = {};
  ErrorSources error_sources = {};
  survey::Survey survey = {};
};

void write_all_but_tiles(const MapContents& contents, const DenseMap& dense_map,
                         ChunkWriter& writer);

/// Calls `sink` in order, one call at a time, but from any thread.
void write_map(const MapContents& contents, const DenseMap& dense_map, const ByteSink& sink);

}  // namespace lissom::archive
