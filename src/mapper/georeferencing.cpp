#include "mapper/georeferencing.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/error.hpp"
#include "geodesy/earth.hpp"
#include "mapper/map_result.hpp"
#include "recording/stamps.hpp"
#include "survey/rests.hpp"
#include "survey/targets.hpp"

namespace lissom {
namespace {

using survey::Mark;

StateView trajectory_in_map(const Maps& maps) {
  const MapResult result(maps);
  const Pose map_from_world = result.world_from_map().inverse();
  return result.trajectory_view().changed([map_from_world](BodyState state) {
    state.world_from_body = map_from_world * state.world_from_body;
    return state;
  });
}

bool body_is_imu(const Maps& maps) {
  return maps.trajectory.empty() && !maps.loaded.maps().empty()
             ? maps.loaded.maps().front().summary.used_imu
             : maps.trajectory.used_imu();
}

std::optional<std::uint32_t> own_recording(const Maps& maps) {
  if (maps.trajectory.empty()) return {};
  return static_cast<std::uint32_t>(std::max<std::size_t>(1, maps.edits.recordings().size()) - 1);
}

Mark mark_at(Mark::Kind kind, const survey::Track::Stop& stop, const Vector3& in_map) {
  return {kind, stop.recording, stop.stamp_ns, stop.map_from_body.inverse() * in_map};
}

Mark mark_of(const Edit& pin, const Maps& maps, const survey::Track& track) {
  constexpr double kFurthestPinM = 200;
  if (pin.place) {
    const Vector3 place = MapResult(maps).world_from_map().inverse() * Vector3(pin.place->data());
    const survey::Track::Stop* stop = track.nearest(place);
    if (stop == nullptr || (stop->map_from_body.translation - place).norm() > kFurthestPinM)
      throw Error(
          pin.source +
          ": this place is far outside the map. Give it in the world frame, as map.ply has it.");
    return mark_at(Mark::Kind::kPin, *stop, place);
  }
  const std::span<const MappedRecording> recordings = maps.edits.recordings();
  const auto recording =
      static_cast<std::uint32_t>(edits::recording_named(pin, 0, recordings, own_recording(maps)));
  const std::int64_t stamp_ns = edits::stamp(pin, recordings, recording).spans[0].from_ns;
  if (!track.at(recording, stamp_ns))
    throw Error(pin.source + ": the rig was not tracked at this time.");
  const std::optional<Vector3> foot = maps.survey.foot(body_is_imu(maps));
  return {Mark::Kind::kPin, recording, stamp_ns, foot.value_or(Vector3::Zero()), !foot};
}

void add_targets(Maps& maps, const survey::Track& track, std::vector<Mark>& sightings) {
  /// A surfel's time is that of its last return, which may have come from afar.
  constexpr std::int64_t kPassNs = 20 * kSecondNs;
  if (!maps.dense) return;
  maps.apply_to_dense(maps.loops.atlas().take_changes());
  std::vector<survey::Target> targets;
  maps.dense->visit([&](const DenseMap& map, bool /*is_coloured*/) {
    const auto surfels = [&](const auto& visit) {
      std::vector<dense::Surfel> buffer;
      std::vector<DenseSurfel> described;
      for (const dense::ListedTile& tile : map.tiles()) {
        map.read(tile, buffer, described);
        visit(described);
      }
    };
    targets = survey::find_targets(surfels, map.resolution_m());
  });
  maps.dense->wait();
  for (const auto& [centre, time_s] : targets) {
    const std::int64_t seen_ns = maps.loaded.first_ns(*maps.origin_ns()) + nanoseconds_of(time_s);
    if (const auto* stop = track.nearest(centre, seen_ns - kPassNs, seen_ns + kPassNs))
      sightings.push_back(mark_at(Mark::Kind::kTarget, *stop, centre));
  }
}

/// In every recording for a new list, new pins or a new foot, and otherwise in the new recording.
std::vector<Mark> sightings_for(Maps& maps, survey::Survey& survey) {
  constexpr double kSameSightingM = 0.3;
  const std::optional<std::uint32_t> own = own_recording(maps);
  const std::optional<Vector3> foot = maps.survey.foot(body_is_imu(maps));
  const bool is_all_new =
      !maps.survey.readings.empty() || !maps.survey.pins.empty() || (foot && !own);
  if (survey.points.empty() || (!is_all_new && !own)) return {};
  if (foot && !own)
    std::erase_if(survey.marks, [](const Mark& mark) { return mark.kind == Mark::Kind::kRest; });
  for (Mark& mark : survey.marks) {
    if (foot && std::exchange(mark.lacks_foot, false)) mark.in_body += *foot;
  }
  const survey::Track track(maps.loops.atlas(), trajectory_in_map(maps));
  std::vector<Mark> sightings;
  for (const auto& stops : track.recordings())
    std::ranges::copy(survey::find_rests(stops, foot), std::back_inserter(sightings));
  add_targets(maps, track, sightings);
  const auto place_of = [&](const Mark& mark) -> Vector3 {
    const auto motion = track.at(mark.recording, mark.stamp_ns);
    return motion ? motion->map_from_body * mark.in_body : Vector3::Constant(NAN);
  };
  std::erase_if(sightings, [&](const Mark& seen) {
    return (!is_all_new && seen.recording != own) ||
           std::ranges::any_of(survey.marks, [&](const Mark& known) {
             return seen.kind == Mark::Kind::kRest
                        ? seen.recording == known.recording &&
                              std::abs(seen.stamp_ns - known.stamp_ns) < 2 * kSecondNs
                        : (place_of(seen) - place_of(known)).norm() < kSameSightingM;
           });
  });
  return sightings;
}

}  // namespace

survey::Survey survey_of(const Maps& maps) {
  const bool is_saved = maps.trajectory.empty() && !maps.loaded.maps().empty();
  const Calibration calibration =
      is_saved ? maps.loaded.maps().front().summary.calibration : maps.trajectory.calibration();
  return maps.survey.gathered(
      std::max<std::size_t>(1, maps.edits.recordings().size()), own_recording(maps),
      body_is_imu(maps) ? std::optional(calibration.imu_from_lidar) : std::nullopt);
}

void set_pins(Maps& maps) {
  if (maps.survey.pins.empty()) return;
  const survey::Track track(maps.loops.atlas(), trajectory_in_map(maps));
  const std::vector<survey::ControlPoint> points = survey_of(maps).points;
  for (const Edit& pin : maps.survey.pins) {
    try {
      if (std::ranges::count(points, pin.point, &survey::ControlPoint::name) == 0) {
        throw Error(fmt::format("{}: {}.", pin.source,
                                points.empty() ? "a pin needs a control list. Give --control"
                                               : "the control list has no point " + pin.point));
      }
      Mark mark = mark_of(pin, maps, track);
      mark.point = pin.point;
      maps.survey.pin(std::move(mark));
    } catch (const Error& error) {
      maps.edits.add_refusal(error.what());
    }
  }
}

std::optional<survey::Tied> tie_to_survey(Maps& maps) {
  loops::Atlas& atlas = maps.loops.atlas();
  if (maps.loaded.is_localising() || atlas.graph.end() == 0) return {};
  survey::Survey survey;
  try {
    survey = survey_of(maps);
  } catch (const Error& error) {  // A grid that the fixes need is missing.
    maps.survey.remarks.add(Fault::kCrsDoubtful,
                            fmt::format("The fixes are not used. {}", error.what()));
    maps.survey.drop_new_fixes();
    survey = survey_of(maps);
  }
  if (survey.empty()) return {};
  survey::Search search{maps.survey.readings, maps.survey.is_settled()
                                                  ? std::vector<Mark>()
                                                  : sightings_for(maps, survey)};
  const ExpectedError error = maps.expected_error();
  survey::Tied tied = survey::tie_map(survey, std::move(search),
                                      {atlas,
                                       [&] { return trajectory_in_map(maps); },
                                       {error.drift_scale, error.sigma_share},
                                       error.sources.local_m,
                                       error.drift_m / (1 + error.extent_m),
                                       maps.loaded.first_ns(maps.origin_ns().value_or(INT64_MAX))});
  if (!survey.is_site) survey.crs = tied.georeference.crs;
  maps.survey.settle(std::move(survey));
  return tied;
}

std::vector<bool> saved_near(const Maps& maps, std::span<const Fix> fixes, double more_m) {
  /// Between buildings, a fix may be tens of metres off and claim much less.
  constexpr double kReachM = 50;
  if (maps.loaded.maps().empty() || fixes.empty()) return {};
  const LoadedMap& saved = maps.loaded.maps().front();
  const std::optional<Georeference>& known = saved.summary.georeference;
  if (!known || known->frame != Georeference::Frame::kEarth) return {};
  const loops::Atlas& atlas = maps.loops.atlas();
  const Pose world_from_earth = known->frame_from_world.inverse();
  const double height_m = geodesy::geodetic_of(known->frame_from_world.translation).height_m;
  const Vector3 up = world_from_earth.rotation * known->frame_from_world.translation.normalized();
  std::vector<bool> is_near(atlas.saved_end());
  Vector3 last = Vector3::Constant(HUGE_VAL);
  for (const Fix& fix : fixes) {
    const Vector3 place =
        world_from_earth * geodesy::ecef_of({fix.latitude_deg, fix.longitude_deg, height_m});
    if ((place - last).norm() < kReachM / 10) continue;
    last = place;
    for (SubmapId id = 0; id < atlas.saved_end(); ++id) {
      const loops::Node& node = atlas.graph[id];
      const double apart_m =
          (saved.world_from_map * (node.moved.inverse() * node.centre) - place).cross(up).norm();
      if (apart_m < kReachM + more_m + 5 * fix.sigma_m + 2 * node.radius_m) is_near[id] = true;
    }
  }
  return is_near;
}

}  // namespace lissom
