#include "archive/survey_tables.hpp"

#include <cstring>
#include <nlohmann/json.hpp>

#include "archive/rows.hpp"
#include "common/error.hpp"
#include "geodesy/georeference_json.hpp"
#include "sensors/fix_errors.hpp"

namespace lissom::archive {
namespace {

using Json = nlohmann::ordered_json;
using geodesy::json_of;
using geodesy::vector_from;

template <typename Row>
void write_document(const Json& document, ChunkWriter& writer) {
  const std::vector<std::uint8_t> bytes = Json::to_cbor(document);
  std::vector<Row> rows(bytes.size() / sizeof(Row) + 1);
  std::memcpy(rows.data(), bytes.data(), bytes.size());
  writer.append_table(rows);
}

/// Calls `take` if there is one.
template <typename Row, typename Take>
void read_document(const ChunkReader& reader, const Take& take) {
  std::vector<std::uint8_t> bytes;
  for (const Row& row : reader.read_table<Row>())
    bytes.insert(bytes.end(), row.bytes.begin(), row.bytes.end());
  try {
    if (!bytes.empty()) take(Json::from_cbor(bytes, false));
  } catch (const Json::exception&) {
    reader.refuse_as_damaged("its survey is not whole");
  } catch (const Error& error) {
    reader.refuse_as_damaged(error.what());
  }
}

void take_survey(const Json& json, survey::Survey& survey) {
  survey.is_site = json.at("is_site");
  survey.crs = json.at("crs");
  survey.geoid = json.at("geoid");
  if (json.contains("sigma_m")) survey.sigma_m = json["sigma_m"];
  for (const Json& one : json.at("receivers")) {
    survey.receivers.push_back({one.at("recording"),
                                {},
                                vector_from(one.at("antenna")),
                                one.at("antenna_sigma_m"),
                                one.at("is_logged")});
  }
  for (const Json& one : json.at("points"))
    survey.points.push_back({one.at("name"), vector_from(one.at("position")), one.at("is_check")});
  for (const Json& one : json.at("marks")) {
    if (one.at("kind").get<unsigned>() > static_cast<unsigned>(survey::Mark::Kind::kPin))
      throw Error("a mark makes no sense");
    survey.marks.push_back({one.at("kind"), one.at("recording"), one.at("stamp_ns"),
                            vector_from(one.at("in_body")), one.at("lacks_foot"), one.at("point")});
  }
}

}  // namespace

void write_survey(const survey::Survey& survey, const SavedMapSummary& summary,
                  ChunkWriter& writer) {
  if (summary.georeference) {
    Json json = json_of(*summary.georeference);
    if (summary.accuracy && summary.accuracy->absolute_m)
      json["absolute_m"] = *summary.accuracy->absolute_m;
    write_document<GeoreferenceRow>(json, writer);
  }
  if (survey.empty()) return;
  Json json = {{"is_site", survey.is_site}, {"crs", survey.crs}, {"geoid", survey.geoid}};
  if (survey.sigma_m) json["sigma_m"] = *survey.sigma_m;
  for (const char* list : {"receivers", "points", "marks"}) json[list] = Json::array();
  std::vector<FixRow> rows;
  for (const survey::Receiver& one : survey.receivers) {
    for (const Fix& fix : one.fixes) {
      rows.push_back({fix.stamp_ns,
                      {fix.latitude_deg, fix.longitude_deg, fix.height_m.value_or(NAN)},
                      {static_cast<float>(fix.sigma_m), static_cast<float>(fix.height_sigma_m)},
                      static_cast<std::uint32_t>(json["receivers"].size()),
                      static_cast<std::uint16_t>(fix.quality),
                      static_cast<std::uint16_t>(fix.is_utc)});
    }
    json["receivers"].push_back({{"recording", one.recording},
                                 {"antenna", json_of(one.antenna_in_body)},
                                 {"antenna_sigma_m", one.antenna_sigma_m},
                                 {"is_logged", one.is_logged}});
  }
  for (const auto& [name, position, is_check] : survey.points)
    json["points"].push_back(
        {{"name", name}, {"position", json_of(position)}, {"is_check", is_check}});
  for (const survey::Mark& mark : survey.marks) {
    json["marks"].push_back({{"kind", mark.kind},
                             {"recording", mark.recording},
                             {"stamp_ns", mark.stamp_ns},
                             {"in_body", json_of(mark.in_body)},
                             {"lacks_foot", mark.lacks_foot},
                             {"point", mark.point}});
  }
  write_document<SurveyRow>(json, writer);
  writer.append_table(rows);
}

void read_georeference(const ChunkReader& reader, SavedMapSummary& summary) {
  read_document<GeoreferenceRow>(reader, [&](const Json& json) {
    summary.georeference = geodesy::georeference_from(json);
    if (summary.accuracy && json.contains("absolute_m"))
      summary.accuracy->absolute_m = json["absolute_m"];
  });
}

survey::Survey read_survey(const std::filesystem::path& map) {
  const ChunkReader reader(map_file_in(map));
  survey::Survey survey;
  read_document<SurveyRow>(reader, [&](const Json& json) { take_survey(json, survey); });
  for (const auto& [stamp_ns, place, sigmas_m, receiver, quality, is_utc] :
       reader.read_table<FixRow>()) {
    const Fix fix{stamp_ns,
                  place[0],
                  place[1],
                  std::isnan(place[2]) ? std::nullopt : std::optional(place[2]),
                  sigmas_m[0],
                  sigmas_m[1],
                  static_cast<Fix::Quality>(quality),
                  false,
                  is_utc != 0};
    if (receiver >= survey.receivers.size() || quality > static_cast<int>(Fix::Quality::kFixed) ||
        !is_on_earth(fix))
      reader.refuse_as_damaged("a fix makes no sense");
    survey.receivers[receiver].fixes.push_back(fix);
  }
  return survey;
}

}  // namespace lissom::archive
