#include "mapper/map_saving.hpp"

#include <utility>

#include "loops/atlas.hpp"
#include "mapper/georeferencing.hpp"
#include "mapper/map_result.hpp"

namespace lissom {

std::function<archive::MapContents()> freeze(const Maps& maps, loops::AtlasContents submaps) {
  const MapResult result(maps);
  const MapperSummary summary = result.summary();
  const std::int64_t origin_ns = maps.origin_ns().value_or(0);
  archive::MapContents known{{.resolution_m = summary.resolution_m,
                              .area_m2 = summary.area_m2,
                              .used_imu = summary.used_imu,
                              .coloured = summary.coloured,
                              .calibration = summary.calibration,
                              .loops = result.all_closures(),
                              .recordings = maps.edits.recordings(),
                              .findings = summary.findings,
                              .accuracy = summary.accuracy,
                              .georeference = summary.georeference},
                             maps.loaded.first_ns(origin_ns),
                             result.world_from_map(),
                             {},
                             {},
                             std::move(submaps),
                             maps.edits.clipped_edits(),
                             maps.expected_error().sources,
                             survey_of(maps)};
  loops::TrajectoryAnchors anchors = std::move(known.atlas.anchors);
  loops::TrajectoryAnchors saved_anchors = known.atlas.saved_anchors;
  return [log = maps.trajectory.frozen(), loaded = maps.loaded.maps(), origin_ns,
          anchors = std::move(anchors), saved_anchors = std::move(saved_anchors),
          known = std::move(known)]() mutable {
    const SessionTrajectories sessions{log,
                                       origin_ns,
                                       loaded,
                                       anchors,
                                       saved_anchors,
                                       known.world_from_map,
                                       known.summary.recordings};
    known.trajectory = sessions.trajectory();
    known.odometry = sessions.odometry();
    known.atlas.anchors = sessions.all_anchors(known.origin_ns);
    return std::move(known);
  };
}

void save_finished(const Maps& maps, const archive::ByteSink& write) {
  const auto make = freeze(maps, maps.loops.atlas().contents(maps.loops.keypoint_level()));
  archive::write_map(make(), maps.dense->map(), write);
}

bool Snapshots::begin(Maps& maps, archive::ByteSink write,
                      std::function<void(std::exception_ptr)> done, Freshness freshness) {
  const loops::Atlas& atlas = maps.loops.atlas();
  // Until the dense map has heard of a deformation, it does not lie where the sparse map does.
  if (!maps.dense || (freshness == Freshness::kAsItStands && !maps.dense->has_started()) ||
      maps.is_finished() || maps.smoother.holds_deformation() || atlas.anchors.anchors().empty() ||
      maps.trajectory.empty() || is_under_way_.exchange(true)) {
    return false;
  }
  const auto look = freshness == Freshness::kAsItStands ? &DenseFusion::peek : &DenseFusion::visit;
  (*maps.dense.*look)([this, make = freeze(maps, atlas.snapshot()), write = std::move(write),
                       done = std::move(done)](const DenseMap& map, bool is_coloured) {
    std::exception_ptr failure;
    try {
      archive::MapContents contents = make();
      contents.summary.resolution_m = map.resolution_m();
      contents.summary.area_m2 = static_cast<double>(map.size()) * std::pow(map.resolution_m(), 2);
      contents.summary.coloured |= is_coloured;
      archive::write_map(contents, map, write);
    } catch (...) {
      failure = std::current_exception();
    }
    done(failure);
    is_under_way_ = false;
  });
  return true;
}

}  // namespace lissom
