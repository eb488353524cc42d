#include "geodesy/georeference_json.hpp"

#include <nlohmann/json.hpp>

#include "common/error.hpp"

namespace lissom::geodesy {
namespace {

using Json = nlohmann::ordered_json;
using ThreeNames = std::array<std::string_view, 3>;

constexpr ThreeNames kFrameNames{"none", "earth", "site"};
constexpr ThreeNames kStateNames{"used", "rejected", "unseen"};

template <typename Kind>
Kind kind_named(const ThreeNames& names, const Json& name) {
  const auto found = std::ranges::find(names, name.get<std::string>());
  if (found == names.end()) throw Error("its georeference names what there is not");
  return static_cast<Kind>(found - names.begin());
}

Json or_null(const std::optional<double>& value) {
  return value ? Json(*value) : Json();
}

std::optional<double> unless_null(const Json& value) {
  return value.is_null() ? std::nullopt : std::optional(value.get<double>());
}

Json json_of_point(const SurveyedPoint& point) {
  return {{"name", point.name},
          {"role", point.is_check ? "check" : "control"},
          {"state", kStateNames.at(static_cast<std::size_t>(point.state))},
          {"residual_m", point.visits > 0 ? json_of(point.residual_m) : Json()},
          {"found_as", point.found_as},
          {"visits", point.visits},
          {"visits_apart_m", point.visits_apart_m},
          {"position", json_of(point.position)}};
}

SurveyedPoint point_from(const Json& json) {
  return {json.at("name"),
          json.at("role") == "check",
          kind_named<SurveyedPoint::State>(kStateNames, json.at("state")),
          json.at("found_as"),
          json.at("residual_m").is_null() ? Vector3::Zero() : vector_from(json.at("residual_m")),
          vector_from(json.at("position")),
          json.at("visits"),
          json.at("visits_apart_m")};
}

}  // namespace

Json json_of(const Vector3& vector) {
  return {vector.x(), vector.y(), vector.z()};
}

Vector3 vector_from(const Json& json) {
  constexpr double kFurthestM = 1e10;
  Vector3 vector(json.at(0).get<double>(), json.at(1).get<double>(), json.at(2).get<double>());
  if (!(vector.norm() < kFurthestM)) throw Error("a place of its survey lies nowhere");
  return vector;
}

Json json_of(const Georeference& georeference) {
  const auto& [turn, origin] = georeference.frame_from_world;
  Json json = {{"crs", georeference.crs.empty() ? Json() : Json(georeference.crs)},
               {"geoid", georeference.geoid},
               {"frame", kFrameNames.at(static_cast<std::size_t>(georeference.frame))},
               {"world_in_frame",
                {origin.x(), origin.y(), origin.z(), turn.x(), turn.y(), turn.z(), turn.w()}},
               {"fixes_used", georeference.fixes_used},
               {"fixes_rejected", georeference.fixes_rejected},
               {"survey_sigma_m", or_null(georeference.survey_sigma_m)},
               {"passes_apart_m", or_null(georeference.passes_apart_m)}};
  for (const char* list : {"points", "receivers", "gps_clocks", "path"}) json[list] = Json::array();
  for (const SurveyedPoint& point : georeference.points)
    json["points"].push_back(json_of_point(point));
  for (const ReceiverFit& fit : georeference.receivers) {
    json["receivers"].push_back({{"recording", fit.recording + 1},
                                 {"antenna_in_body", json_of(fit.antenna_in_body)},
                                 {"antenna_sigma_m", fit.antenna_sigma_m},
                                 {"lag_s", fit.lag_s},
                                 {"level_rms_m", fit.level_rms_m},
                                 {"height_rms_m", fit.height_rms_m}});
  }
  for (const auto& [from_s, offset_s] : georeference.gps_clocks)
    json["gps_clocks"].push_back({{"from_s", from_s}, {"offset_s", offset_s}});
  for (const auto& [stamp_ns, expected_m, fix_sigma_m] : georeference.path)
    json["path"].push_back({{"time", static_cast<double>(stamp_ns) / 1e9},
                            {"expected_m", expected_m},
                            {"fix_sigma_m", fix_sigma_m}});
  return json;
}

Georeference georeference_from(const Json& json) {
  constexpr double kLatestS = 9e9;
  const auto cells = json.at("world_in_frame").get<std::array<double, 7>>();
  Georeference found{kind_named<Georeference::Frame>(kFrameNames, json.at("frame")),
                     {Quaternion(&cells[3]), vector_from(json.at("world_in_frame"))},
                     json.at("crs").is_null() ? "" : json.at("crs"),
                     json.at("geoid"),
                     json.at("fixes_used"),
                     json.at("fixes_rejected")};
  if (!(std::abs(found.frame_from_world.rotation.norm() - 1) < 1e-6))
    throw Error("its georeference is no rigid motion");
  found.survey_sigma_m = unless_null(json.at("survey_sigma_m"));
  found.passes_apart_m = unless_null(json.at("passes_apart_m"));
  for (const Json& point : json.at("points")) found.points.push_back(point_from(point));
  for (const Json& fit : json.at("receivers")) {
    found.receivers.push_back({fit.at("recording").get<std::uint32_t>() - 1,
                               vector_from(fit.at("antenna_in_body")), fit.at("antenna_sigma_m"),
                               fit.at("lag_s"), fit.at("level_rms_m"), fit.at("height_rms_m")});
  }
  for (const Json& clock : json.at("gps_clocks"))
    found.gps_clocks.push_back({clock.at("from_s"), clock.at("offset_s")});
  for (const Json& moment : json.at("path")) {
    found.path.push_back(
        {std::llround(1e9 * std::clamp(moment.at("time").get<double>(), -kLatestS, kLatestS)),
         moment.at("expected_m"), moment.at("fix_sigma_m")});
  }
  return found;
}

}  // namespace lissom::geodesy
