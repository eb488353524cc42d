#pragma once

#include <filesystem>
#include <vector>

#include "archive/saved_map.hpp"
#include "edits/edit_list.hpp"
#include "loops/saved_atlas.hpp"
#include "map/dense/stored_tile.hpp"
#include "sensors/beam_noise.hpp"

namespace lissom::archive {

/// A saved map, opened to continue mapping or to localise in. Only its graph has been read: the
/// rest is read on demand, which throws Error if it is damaged.
struct OpenedMap {
  std::int64_t origin_ns = 0;
  Pose world_from_map;
  BeamNoise noise;
  loops::SavedAtlas atlas;
  std::vector<dense::StoredTile> tiles;
  std::vector<edits::StampedEdit> edits;
  ErrorSources error_sources = {};
};

/// The edits that a saved map keeps.
std::vector<edits::StampedEdit> read_edits(const std::filesystem::path& path);

/// Its surfels and tiles name their submaps from `first_id` on.
OpenedMap open_map(const std::filesystem::path& path, SubmapId first_id);

/// For the same recording to go on in: its sparse surfels keep their times.
OpenedMap open_checkpoint(const std::filesystem::path& path);

}  // namespace lissom::archive
