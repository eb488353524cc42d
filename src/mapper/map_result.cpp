#include "mapper/map_result.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "geometry/rotation.hpp"
#include "loops/atlas.hpp"
#include "mapper/map_findings.hpp"
#include "mapper/map_saving.hpp"

namespace lissom {

Pose MapResult::world_from_map() const {
  const loops::Atlas& atlas = maps_.loops.atlas();
  const std::span<const LoadedMap> loaded = maps_.loaded.maps();
  if (loaded.empty())
    return maps_.trajectory.world_from_map(atlas.anchors,
                                           maps_.level_up().value_or(maps_.loops.up()));
  if (maps_.loaded.is_localising()) {
    return loaded.front().world_from_map * maps_.loops.saved_from_map();
  }
  if (loaded.size() == 1 && atlas.anchors.anchors().empty()) {
    return loaded.front().world_from_first(atlas.saved_anchors);
  }
  return loaded.front().world_from_deformed(atlas.graph);
}

SessionTrajectories MapResult::sessions() const {
  const loops::Atlas& atlas = maps_.loops.atlas();
  return {maps_.trajectory,        maps_.origin_ns().value_or(0), maps_.loaded.maps(),
          atlas.anchors,           atlas.saved_anchors,           world_from_map(),
          maps_.edits.recordings()};
}

StateView MapResult::localised(const StateView& states) const {
  if (!maps_.loaded.is_localising()) return states;
  return filtered(states, [&](const BodyState& state) {
    const double time_s = 1e-9 * static_cast<double>(state.stamp_ns - *maps_.origin_ns());
    return maps_.loops.is_joined(time_s + 1e-6);
  });
}

StateView MapResult::trajectory_view() const {
  return localised(sessions().trajectory());
}

StateView MapResult::odometry_view() const {
  return localised(sessions().odometry());
}

std::vector<LoopClosure> MapResult::all_closures() const {
  std::vector<LoopClosure> all = maps_.loops.closures();
  for (const LoadedMap& map : maps_.loaded.maps()) {
    all.insert(all.end(), map.summary.loops.begin(), map.summary.loops.end());
  }
  std::ranges::stable_sort(all, {}, &LoopClosure::stamp_ns);
  return all;
}

void MapResult::visit_surfels(
    const std::function<void(std::span<const DenseSurfel>)>& visit) const {
  if (!maps_.is_finished()) throw Error("The dense map can be read only after finish().");
  if (!maps_.dense) return;
  const Pose to_world = world_from_map();
  const Matrix3 rotation = to_world.rotation.toRotationMatrix();
  std::vector<DenseSurfel> moved;
  maps_.dense->map().visit([&](std::span<const DenseSurfel> surfels) {
    moved.assign(surfels.begin(), surfels.end());
    for (DenseSurfel& surfel : moved) {
      surfel.position = rotation * surfel.position + to_world.translation;
      surfel.normal = rotation.cast<float>() * surfel.normal;
    }
    visit(moved);
  });
}

std::optional<Georeference> MapResult::georeference() const {
  if (maps_.loaded.is_localising()) {
    const std::optional<Georeference>& saved = maps_.loaded.maps().front().summary.georeference;
    if (!saved) return {};
    return Georeference{saved->frame, saved->frame_from_world, saved->crs, saved->geoid};
  }
  const std::optional<survey::Tied>& tied = maps_.tied();
  if (!tied) return {};
  Georeference found = tied->georeference;
  if (found.frame == Georeference::Frame::kNone) return found;
  const Pose world_from_tied =
      world_from_map() * maps_.loops.atlas().graph[tied->held].pose() * tied->held_pose.inverse();
  found.frame_from_world = found.frame_from_world * world_from_tied.inverse();
  for (SurveyedPoint& point : found.points) point.position = world_from_tied * point.position;
  return found;
}

MapperSummary MapResult::summary(const Remarks& tracked) const {
  const std::span<const LoadedMap> loaded = maps_.loaded.maps();
  const TrajectoryLog& log = maps_.trajectory;
  MapperSummary summary;
  const bool has_only_saved = log.empty() && !loaded.empty();
  summary.used_imu = has_only_saved ? loaded.front().summary.used_imu : log.used_imu();
  summary.calibration = has_only_saved ? loaded.front().summary.calibration : log.calibration();
  summary.loops = maps_.loops.closures();
  summary.refused_edits = maps_.edits.refusals();
  summary.tracking.stamps_at_sweep_end =
      std::ranges::any_of(maps_.edits.recordings(), &MappedRecording::stamps_at_sweep_end);
  summary.tracking.restarts_ns = sessions().restarts_ns();
  const std::size_t segments = maps_.loops.segments();
  const bool is_localising = maps_.loaded.is_localising();
  if (!is_localising) summary.tracking.pieces = segments;
  summary.lost = segments > (is_localising ? 0 : 1);
  summary.stage_times = {{"loops", maps_.loops.busy_s() + maps_.last_pass_s()}};

  const ExpectedError error = maps_.expected_error();
  Remarks remarks = maps_.given;
  remarks.add(tracked);
  remarks.add(map_findings(maps_, error));
  remarks.add(overlap_findings(sessions()));
  if (const auto& up = maps_.level_up()) {
    remarks.notes.push_back(
        fmt::format("Without an IMU, the result was levelled by its floors and walls. The first "
                    "pose leans by {:.1f}°",
                    degrees(std::acos(std::min(1.0, up->z())))));
  }
  remarks.add(maps_.survey.remarks);
  if (maps_.tied()) remarks.add(maps_.tied()->remarks);
  if (maps_.dense) add_dense_map(summary, remarks);
  quote_saved_findings(maps_, remarks.findings);
  for (const ResultFinding& finding : maps_.earlier) quote(finding, remarks.findings);
  summary.verdict = verdict_of(remarks.findings);
  summary.warnings = texts_of(remarks.findings);
  summary.findings = std::move(remarks.findings);
  summary.notes = std::move(remarks.notes);
  summary.accuracy = {error.total_m(), maps_.tied() ? maps_.tied()->absolute_m : std::nullopt};
  summary.georeference = georeference();
  summary.fixes = maps_.survey.new_fixes().size();
  return summary;
}

void MapResult::add_dense_map(MapperSummary& summary, Remarks& remarks) const {
  if (maps_.is_finished()) maps_.dense->add_to(summary, remarks);
  for (const LoadedMap& map : maps_.loaded.maps()) summary.coloured |= map.summary.coloured;
  if (const auto [returns, images] = maps_.dense->shed(); returns + images > 0) {
    remarks.add(
        Fault::kMapThinned,
        fmt::format("To keep up, the dense map went without {} returns{}. Tracking had them all.",
                    returns, images > 0 ? fmt::format(" and {} images", images) : ""));
  }
}

void MapResult::save(const std::function<void(std::span<const std::byte>)>& write) const {
  if (!maps_.is_finished()) throw Error("A map can be saved only after finish().");
  if (maps_.loaded.is_localising()) throw Error("There is no map to save after localising.");
  if (!maps_.dense) throw Error("There is no map to save, as map.enabled is false.");
  save_finished(maps_, write);
}

}  // namespace lissom
