#include "mapper/loaded_maps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "common/error.hpp"
#include "mapper/shared_tiles.hpp"
#include "merge/merge_segments.hpp"

namespace lissom {
namespace {

/// Without loop closing, one submap takes all of a segment. That does no harm in a single room.
bool has_undivided_segment(const loops::SavedAtlas& saved) {
  constexpr double kWidestInRadii = 5;
  for (SubmapId id = 0; id < saved.graph.end(); ++id) {
    const loops::Node& node = saved.graph[id];
    const Eigen::AlignedBox3d& bounds = saved.submaps[id].bounds;
    if (std::ranges::none_of(node.edges, &loops::Edge::is_covisible) && !bounds.isEmpty() &&
        bounds.sizes().maxCoeff() > kWidestInRadii * node.radius_m) {
      return true;
    }
  }
  return false;
}

}  // namespace

LoadedMap& LoadedMaps::describe(const std::filesystem::path& path, const archive::OpenedMap& opened,
                                EditLog& edits) {
  const SavedMap saved(path);
  LoadedMap& map = maps_.emplace_back();
  map.summary = saved.summary();
  map.origin_ns = opened.origin_ns;
  map.world_from_map = opened.world_from_map;
  map.error_sources = opened.error_sources;
  if (is_localising_) return map;
  map.recordings = edits.add_saved(map.summary.recordings, opened.edits);
  map.anchors = opened.atlas.anchors;
  map.trajectory = saved.trajectory();
  map.odometry = saved.odometry();
  for (std::vector<BodyState>* states : {&map.trajectory, &map.odometry}) {
    for (BodyState& state : *states) state.recording = map.recordings[state.recording];
  }
  return map;
}

void LoadedMaps::load(const PriorMap& prior, LoopClosing& loops, EditLog& edits) {
  is_localising_ = prior.use == PriorMap::Use::kLocalise;
  const loops::Atlas& atlas = loops.atlas();
  archive::OpenedMap opened = archive::open_map(prior.path, atlas.graph.end());
  if (has_undivided_segment(opened.atlas)) {
    throw Error(fmt::format(
        "{} was mapped with --no-loops, so no place in it can be recognised. Map its recording "
        "again without that.",
        prior.path.string()));
  }
  if (maps_.empty()) beam_noise_ = opened.noise;
  LoadedMap& map = describe(prior.path, opened, edits);
  map.first_submap = atlas.graph.end();
  map.first_anchor = atlas.saved_anchors.anchors().size();
  loops.add_saved(opened.atlas, is_localising_,
                  opened.world_from_map.rotation.conjugate() * Vector3::UnitZ());
  for (SubmapId id = map.first_submap; id < atlas.graph.end(); ++id) {
    if (atlas.graph[id].segment == atlas.graph[map.first_submap].segment) {
      map.first_segment.push_back(id);
    }
  }
  if (!is_localising_) tiles_.emplace_back(std::move(opened.tiles), opened.origin_ns);
}

void LoadedMaps::resume(const std::filesystem::path& checkpoint, std::span<const PriorMap> priors,
                        LoopClosing& loops, EditLog& edits) {
  for (const PriorMap& prior : priors)
    describe(prior.path, archive::open_map(prior.path, 0), edits);
  archive::OpenedMap opened = archive::open_checkpoint(checkpoint);
  resumed_resolution_m_ = SavedMap(checkpoint).summary().resolution_m;
  beam_noise_ = opened.noise;
  loops.add_saved(std::move(opened.atlas), false);
  tiles_.emplace_back(std::move(opened.tiles), opened.origin_ns);
}

void LoadedMaps::transfer(Tape& tape) {
  for (LoadedMap& map : maps_) tape(map.first_submap, map.first_segment, map.first_anchor);
}

std::int64_t LoadedMaps::first_ns(std::int64_t origin_ns) const {
  for (const LoadedMap& map : maps_) origin_ns = std::min(origin_ns, map.origin_ns);
  return origin_ns;
}

Settings::Map LoadedMaps::fit_resolution(Settings::Map settings) const {
  if (resumed_resolution_m_) settings.resolution_m = resumed_resolution_m_;
  if (maps_.empty()) return settings;
  double coarsest_m = 0;
  for (const LoadedMap& map : maps_) coarsest_m = std::max(coarsest_m, map.summary.resolution_m);
  settings.resolution_m = settings.resolution_m.value_or(coarsest_m);
  if (*settings.resolution_m < coarsest_m) {
    throw UsageError(
        fmt::format("The saved map has a spacing of {:g} m, and cannot be made finer. Leave "
                    "map.resolution_m out.",
                    coarsest_m));
  }
  return settings;
}

std::size_t LoadedMaps::erase(const edits::PlacedRegion& region) {
  const auto shared = std::make_shared<const edits::PlacedRegion>(region);
  std::size_t gone = 0;
  for (auto& [tiles, origin_ns] : tiles_) {
    for (dense::StoredTile& tile : tiles) {
      // Surfels may have moved a little out of their cube.
      const Vector3 edge = Vector3::Constant(dense::kTileSpacings * tile.resolution_m);
      if (!region.bounds().intersects({tile.origin - edge / 2, tile.origin + 1.5 * edge})) continue;
      const auto read_rest = [read = tile.read, origin = tile.origin, shared] {
        dense::Layer layer = read();
        std::erase_if(layer, [&](const dense::Surfel& surfel) {
          return shared->holds(origin + as_eigen(surfel.centre()).cast<double>());
        });
        return layer;
      };
      const std::size_t left = read_rest().size();
      if (left == tile.size) continue;
      gone += std::exchange(tile.size, left) - left;
      tile.read = read_rest;
    }
    std::erase_if(tiles, [](const dense::StoredTile& tile) { return tile.size == 0; });
    if (tiles.empty() && gone > 0)
      throw Error("These edits would erase the whole map. Nothing was saved.");
  }
  return gone;
}

void LoadedMaps::split_shared_tiles(const loops::Atlas& atlas) {
  if (tiles_.size() == 1) lissom::split_shared_tiles(atlas, tiles_.front().first);
}

void LoadedMaps::hand_tiles_to(DenseFusion& dense, std::int64_t origin_ns) {
  const auto seconds = [](std::int64_t span_ns) { return 1e-9F * static_cast<float>(span_ns); };
  for (auto& [tiles, own_origin_ns] : tiles_) {
    for (dense::StoredTile& tile : tiles) tile.time_shift_s = seconds(own_origin_ns - origin_ns);
    dense.add(std::move(tiles), seconds(origin_ns - first_ns(origin_ns)));
  }
}

std::vector<LoopClosure> LoadedMaps::join(loops::Atlas& atlas) {
  if (std::exchange(are_joined_, true)) return {};
  // The segments of one saved map have been tried against each other before, unless that is the
  // task.
  const bool has_recording = atlas.saved_end() < atlas.graph.end();
  const auto may_join = [&](SubmapId first, SubmapId second) {
    return !has_recording || !atlas.is_saved(first) ||
           map_of(first, atlas) != map_of(second, atlas);
  };
  const merge::Joins joins = merge::join_segments(atlas, may_join);
  for (const SubmapId id : joins.ambiguous) {
    if (atlas.is_saved(id)) maps_[map_of(id, atlas)].is_ambiguous = true;
  }
  std::vector<LoopClosure> closures;
  for (const auto& [closure, ids] : joins.closures) {
    if (map_of(ids[0], atlas) == map_of(ids[1], atlas)) closures.push_back(closure);
  }
  return closures;
}

std::vector<std::size_t> LoadedMaps::groups(const loops::Atlas& atlas) const {
  // A map in several segments may be in several groups, which then are one.
  std::vector<std::size_t> group_of;
  while (group_of.size() < maps_.size()) group_of.push_back(group_of.size());
  std::map<int, std::size_t> first_in_segment;
  for (SubmapId id = 0; atlas.is_saved(id); ++id) {
    const std::size_t map = map_of(id, atlas);
    const std::size_t own = group_of[map];
    const std::size_t other =
        group_of[first_in_segment.try_emplace(atlas.graph[id].segment, map).first->second];
    std::ranges::replace(group_of, std::max(own, other), std::min(own, other));
  }
  return group_of;
}

std::size_t LoadedMaps::map_of(SubmapId id, const loops::Atlas& atlas) const {
  if (!atlas.is_saved(id)) return maps_.size();
  return std::ranges::upper_bound(maps_, id, {}, &LoadedMap::first_submap) - maps_.begin() - 1;
}

}  // namespace lissom
