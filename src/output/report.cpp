#include "output/report.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

#include "common/error.hpp"
#include "common/faults.hpp"
#include "common/lengths.hpp"
#include "geodesy/georeference_json.hpp"
#include "output/lidars_json.hpp"

namespace lissom {
namespace {

using Json = nlohmann::ordered_json;
using geodesy::json_of;

Json json_of(const InputTotals& totals) {
  return {{"seconds", totals.seconds},
          {"sweeps", totals.sweeps},
          {"points", totals.points},
          {"imu_samples", totals.imu_samples},
          {"images", totals.images},
          {"fixes", totals.fixes},
          {"odometry_samples", totals.odometry_samples}};
}

Json rows_of(const Matrix3& matrix) {
  Json rows = Json::array();
  for (int i = 0; i < 3; ++i) rows.push_back(json_of(Vector3(matrix.row(i))));
  return rows;
}

Json json_of(const Calibration& calibration) {
  const auto& [turn, position] = calibration.imu_from_lidar;
  return {{"imu_lag_s", calibration.imu_lag_s},
          {"imu_lag_drift", calibration.imu_lag_drift},
          {"lidar_pose_in_imu",
           {position.x(), position.y(), position.z(), turn.x(), turn.y(), turn.z(), turn.w()}},
          {"gyro_bias", json_of(calibration.gyro_bias_rad_s)},
          {"accel_bias", json_of(calibration.accel_bias_m_s2)}};
}

Json json_of(const LoopClosure& closure) {
  constexpr std::array kSources{"overlap", "place", "last-pass", "edit"};
  Json json = {{"time", static_cast<double>(closure.stamp_ns) / 1e9},
               {"source", kSources.at(static_cast<std::size_t>(closure.source))},
               {"correction_m", closure.correction_m},
               {"nodes", closure.nodes},
               {"solve_s", closure.solve_s},
               {"pause_s", closure.pause_s}};
  if (closure.finds_saved_map) json["finds_saved_map"] = true;
  if (closure.revisited_ns) json["revisited"] = static_cast<double>(*closure.revisited_ns) / 1e9;
  return json;
}

Json json_of(const TrackingRecord& record) {
  Json restarts = Json::array();
  for (const std::int64_t stamp_ns : record.restarts_ns) {
    restarts.push_back(static_cast<double>(stamp_ns) / 1e9);
  }
  Json rides = Json::array();
  for (const auto& [from_ns, to_ns] : record.rides_ns) {
    rides.push_back({static_cast<double>(from_ns) / 1e9, static_cast<double>(to_ns) / 1e9});
  }
  Json json = {{"pieces", record.pieces},
               {"ends_lost", record.ends_lost},
               {"stamps_at_sweep_end", record.stamps_at_sweep_end},
               {"restarts", restarts},
               {"sweeps_are_instants", record.sweeps_are_instants},
               {"rides", rides}};
  if (const std::optional<ImuAxes>& axes = record.imu_axes) {
    json["imu_axes"] = {{"gyro", rows_of(axes->gyro)}, {"accel", rows_of(axes->accel)}};
  }
  return json;
}

Json json_of(const Accuracy& accuracy) {
  Json json = {{"trajectory_m", accuracy.trajectory_m}};
  if (accuracy.absolute_m) json["absolute_m"] = *accuracy.absolute_m;
  return json;
}

Json json_of(const std::vector<ResultFinding>& findings) {
  const auto time = [](std::optional<double> time_s) { return time_s ? Json(*time_s) : Json(); };
  Json all = Json::array();
  for (const auto& [code, text, advice, from_s, to_s, verdict] : findings) {
    all.push_back({{"code", code},
                   {"text", text},
                   {"advice", advice},
                   {"from_s", time(from_s)},
                   {"to_s", time(to_s)},
                   {"verdict", name_of(verdict)}});
  }
  return all;
}

ResultFinding finding_from(const Json& fields) {
  const auto time = [&](const char* key) {
    return fields.at(key).is_null() ? std::nullopt : std::optional(fields.at(key).get<double>());
  };
  ResultFinding finding{fields.at("code"), fields.at("text"), fields.at("advice"),
                        time("from_s"),    time("to_s"),      Verdict::kBad};
  for (const Verdict verdict : {Verdict::kGood, Verdict::kDoubtful}) {
    if (fields.at("verdict").get<std::string>() == name_of(verdict)) finding.verdict = verdict;
  }
  return finding;
}

std::string text_of(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace

std::string name_without_folders(const std::filesystem::path& path) {
  const std::filesystem::path whole = std::filesystem::absolute(path).lexically_normal();
  const bool is_named = whole.has_filename() && whole.filename() != "map.lissom";
  return (is_named ? whole : whole.parent_path()).filename().string();
}

std::optional<std::vector<ResultFinding>> read_findings(const std::filesystem::path& report_file) {
  std::vector<ResultFinding> findings;
  try {
    const Json report = Json::parse(std::ifstream(report_file));
    if (report.contains("findings")) {
      for (const Json& fields : report["findings"]) findings.push_back(finding_from(fields));
    } else {
      for (const Json& text : report.at("warnings"))
        findings.push_back(finding_of(Fault::kEarlierWarning, text));
    }
  } catch (const Json::exception&) {
    return {};
  }
  return findings;
}

std::optional<Georeference> read_georeference(const std::filesystem::path& report_file) {
  const Json report = Json::parse(std::ifstream(report_file), nullptr, false);
  if (!report.contains("georeference")) return {};
  try {
    return geodesy::georeference_from(report["georeference"]);
  } catch (const std::exception&) {
    throw Error(report_file.string() + " has a georeference that is not whole.");
  }
}

std::vector<RigFrame> read_frames(const std::filesystem::path& report_file) {
  const Json report = Json::parse(std::ifstream(report_file), nullptr, false);
  std::vector<RigFrame> frames;
  try {
    for (const Json& frame : report.at("frames")) {
      const std::array<double, 7> pose = frame.at("pose");
      frames.push_back({frame.at("name"),
                        {Quaternion(&pose[3]).normalized(), Vector3(pose.data())},
                        frame.at("in") == "imu"});
    }
  } catch (const Json::exception&) {
    frames.clear();
  }
  return frames;
}

std::string verdict_in_words(const MapperSummary& summary) {
  const std::string error = length_in_words(summary.accuracy.trajectory_m);
  if (summary.verdict == Verdict::kBad) {
    return fmt::format(
        "Bad: do not use this result as it is. Even apart from its findings, the positions are "
        "expected to be {} off.",
        error);
  }
  return fmt::format(
      "{}. The positions are expected to be {} off{}.",
      summary.verdict == Verdict::kGood ? "Good" : "Doubtful: usable, but look at the findings",
      error,
      summary.accuracy.absolute_m
          ? fmt::format(", and their coordinates {}", length_in_words(*summary.accuracy.absolute_m))
          : "");
}

std::string as_json(const Report& report) {
  Json timing = {{"wall_s", report.wall_s}};
  for (const auto& [stage, seconds] : report.stage_times) timing[stage + "_s"] = seconds;

  const MapperSummary& mapper = report.mapper;
  Json loops = Json::array();
  for (const LoopClosure& closure : mapper.loops) loops.push_back(json_of(closure));
  Json json = {{"version", LISSOM_VERSION},
               {"body_frame", mapper.used_imu ? "imu" : "lidar"},
               {"verdict", name_of(mapper.verdict)},
               {"accuracy", json_of(mapper.accuracy)},
               {"findings", json_of(mapper.findings)},
               {"notes", mapper.notes},
               {"warnings", mapper.warnings},
               {"input", json_of(report.input)},
               {"calibration", json_of(mapper.calibration)},
               {"map",
                {{"surfels", mapper.surfels},
                 {"resolution_m", mapper.resolution_m},
                 {"area_m2", mapper.area_m2}}},
               {"tracking", json_of(mapper.tracking)},
               {"loops", loops},
               {"timing", timing},
               {"peak_memory_mb", report.peak_memory_mb}};
  json["calibration"]["lidars"] =
      lidars_as_json(mapper.lidars, mapper.used_imu ? mapper.calibration.imu_from_lidar : Pose());
  for (const auto& [name, pose, is_on_imu] : report.frames) {
    const auto& [turn, place] = pose;
    json["frames"].push_back(
        {{"name", name},
         {"in", is_on_imu ? "imu" : "lidar"},
         {"pose", {place.x(), place.y(), place.z(), turn.x(), turn.y(), turn.z(), turn.w()}}});
  }
  if (mapper.georeference) json["georeference"] = json_of(*mapper.georeference);
  if (!report.merged.empty())
    json["merge"] = {{"maps", report.merged}, {"left_out", report.left_out}};
  return text_of(json);
}

std::string as_json(const SavedMapSummary& summary, std::size_t poses) {
  Json loops = Json::array();
  for (const LoopClosure& closure : summary.loops) {
    Json loop = json_of(closure);
    for (const char* unsaved : {"solve_s", "pause_s"}) loop.erase(unsaved);
    loops.push_back(loop);
  }
  Json recordings = Json::array();
  for (const MappedRecording& recording : summary.recordings) {
    recordings.push_back({{"name", recording.name},
                          {"start", static_cast<double>(recording.start_ns) / 1e9},
                          {"from_s", recording.seconds_at(recording.first_ns)},
                          {"to_s", recording.seconds_at(recording.last_ns)}});
  }
  Json json({{"version", LISSOM_VERSION},
             {"format", "saved map"},
             {"map_format", summary.format},
             {"body_frame", summary.used_imu ? "imu" : "lidar"},
             {"calibration", json_of(summary.calibration)},
             {"map",
              {{"surfels", summary.surfels},
               {"resolution_m", summary.resolution_m},
               {"area_m2", summary.area_m2},
               {"coloured", summary.coloured}}},
             {"poses", poses},
             {"recordings", recordings},
             {"loops", loops}});
  if (summary.georeference) json["georeference"] = json_of(*summary.georeference);
  if (summary.accuracy) {
    json["verdict"] = name_of(verdict_of(summary.findings));
    json["accuracy"] = json_of(*summary.accuracy);
    json["findings"] = json_of(summary.findings);
  }
  return text_of(json);
}

std::string as_json(const RecordingDescription& description) {
  Json topics = Json::array();
  for (const auto& [name, type, messages] : description.topics) {
    topics.push_back({{"name", name}, {"type", type}, {"messages", messages}});
  }
  Json findings = Json::array();
  for (const auto& [subject, text] : description.findings) {
    findings.push_back({{"subject", subject}, {"text", text}});
  }
  return text_of({{"version", LISSOM_VERSION},
                  {"format", description.format},
                  {"input", json_of(description.totals)},
                  {"topics", topics},
                  {"findings", findings},
                  {"warnings", description.warnings}});
}

}  // namespace lissom
