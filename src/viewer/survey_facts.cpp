#include "viewer/survey_facts.hpp"

#include <algorithm>

#include "archive/survey_tables.hpp"
#include "common/error.hpp"
#include "edits/apply_edits.hpp"
#include "geodesy/earth.hpp"
#include "geodesy/georeference_json.hpp"
#include "geodesy/projection.hpp"

namespace lissom::viewer {
namespace {

using geodesy::json_of;

/// The Earth's curvature then leaves 0.05 mm, and it takes a map of 25 km to leave 2 mm.
constexpr double kTableStepM = 50;
constexpr double kMostTableSteps = 80;
constexpr std::size_t kMostFixes = 20'000;

/// The coordinates at the nodes of a grid over the map, with x running fastest.
Json coordinate_table(const SavedMap& map) {
  const Georeference& found = *map.summary().georeference;
  const bool is_local_zone = found.crs.empty() && found.frame == Georeference::Frame::kEarth;
  const MapProjection projection(found, is_local_zone ? "utm" : "");
  Eigen::AlignedBox3d bounds(Vector3::Constant(-1), Vector3::Constant(1));
  for (const SavedTile& tile : map.tiles()) bounds.extend(tile.bounds);
  Eigen::Array3i steps =
      (bounds.sizes() / kTableStepM).array().ceil().min(kMostTableSteps).cast<int>();
  steps.z() = std::min(steps.z(), 4);
  const Eigen::Array3d step_m = bounds.sizes().array() / steps.cast<double>();
  Json values = Json::array();
  for (int z = 0; z <= steps.z(); ++z) {
    for (int y = 0; y <= steps.y(); ++y) {
      for (int x = 0; x <= steps.x(); ++x)
        values.push_back(
            json_of(projection(bounds.min() + (step_m * Eigen::Array3d(x, y, z)).matrix())));
    }
  }
  return {{"title", projection.title()},
          {"is_angular", projection.is_angular()},
          {"units_m", json_of(projection.units_m())},
          {"low", json_of(bounds.min())},
          {"step_m", json_of(Vector3(step_m))},
          {"steps", {steps.x(), steps.y(), steps.z()}},
          {"values", values}};
}

/// Each is its time, its place, and the antenna's place as the trajectory has it.
Json fixes_of(const SavedMap& map, std::int64_t first_ns) {
  const Georeference& found = *map.summary().georeference;
  const Pose world_from_earth = found.frame_from_world.inverse();
  const std::vector<BodyState> states = map.trajectory();
  const survey::Survey survey = archive::read_survey(map.path());
  Json all = Json::array();
  for (const survey::Receiver& receiver : survey.receivers) {
    const auto fit =
        std::ranges::find(found.receivers, receiver.recording, &ReceiverFit::recording);
    if (fit == found.receivers.end()) continue;
    const std::size_t stride = 1 + receiver.fixes.size() * survey.receivers.size() / kMostFixes;
    for (std::size_t i = 0; i < receiver.fixes.size(); i += stride) {
      const Fix& fix = receiver.fixes[i];
      const std::int64_t stamp_ns = fix.stamp_ns - std::llround(1e9 * fit->lag_s);
      const std::optional<Pose> rig = edits::pose_in(states, stamp_ns);
      if (!rig) continue;
      const Vector3 antenna = *rig * fit->antenna_in_body;
      const double height_m = fix.height_m
                                  ? *fix.height_m
                                  : geodesy::geodetic_of(found.frame_from_world * antenna).height_m;
      const Vector3 place =
          world_from_earth * geodesy::ecef_of({fix.latitude_deg, fix.longitude_deg, height_m});
      all.push_back({{"time_s", 1e-9 * static_cast<double>(stamp_ns - first_ns)},
                     {"place", json_of(place)},
                     {"antenna", json_of(antenna)},
                     {"sigma_m", fix.sigma_m}});
    }
  }
  return all;
}

}  // namespace

Json survey_facts(const SavedMap& map, std::int64_t first_ns) {
  const Georeference found = map.summary().georeference.value_or(Georeference());
  const bool is_placed = found.frame != Georeference::Frame::kNone;
  Json facts = {{"fixes_used", found.fixes_used},
                {"fixes_rejected", found.fixes_rejected},
                {"points", Json::array()}};
  facts["fixes"] =
      found.frame == Georeference::Frame::kEarth ? fixes_of(map, first_ns) : Json::array();
  constexpr std::array kStates{"used", "rejected", "unseen"};
  for (const SurveyedPoint& point : found.points) {
    facts["points"].push_back({{"name", point.name},
                               {"is_check", point.is_check},
                               {"state", kStates.at(static_cast<std::size_t>(point.state))},
                               {"residual_m", json_of(point.residual_m)},
                               {"place", is_placed ? json_of(point.position) : Json()}});
  }
  try {
    if (is_placed) facts["system"] = coordinate_table(map);
  } catch (const Error& error) {  // This machine lacks a grid.
    facts["why_no_system"] = error.what();
  }
  return facts;
}

}  // namespace lissom::viewer
