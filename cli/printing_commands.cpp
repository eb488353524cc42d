#include <fmt/core.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "common/durations.hpp"
#include "common/lengths.hpp"
#include "output/report.hpp"
#include "recording/inputs.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/io/words.hpp"
#include "settings/settings_table.hpp"

namespace lissom::cli {
namespace {

std::string rows_as_text(const std::vector<Finding>& rows) {
  std::size_t width = 0;
  for (const Finding& row : rows) width = std::max(width, row.subject.size());
  std::string text;
  for (const Finding& row : rows) text += fmt::format("{:{}}  {}\n", row.subject, width, row.text);
  return text;
}

/// By what the header of each format of surfels says, and no scan's.
bool is_export(const Path& file) {
  const std::string start(InputFile(file).view_up_to(0, 512));
  return contains(start, "scalar_sigma") || contains(start, "radius sigma time count") ||
         (start.starts_with("LASF") && contains(start, "Lissom"));
}

/// A result may also have been written into a recording's own folder.
bool stands_for_a_map(const Path& path) {
  if (!is_saved_map(path / "map.lissom")) return is_saved_map(path);
  try {
    const RecognisedInput input = recognise_inputs({path});
    const auto* scans = std::get_if<ScanSet>(&input);
    return scans != nullptr &&
           (scans->files.size() == 1 || std::ranges::all_of(scans->files, is_export));
  } catch (const Error&) {
    return true;
  }
}

std::string map_as_text(const SavedMap& map) {
  const SavedMapSummary& summary = map.summary();
  std::vector<Finding> rows({{"format", fmt::format("saved map, version {}", summary.format)},
                             {"surfels", std::to_string(summary.surfels)},
                             {"resolution", fmt::format("{:g} m", summary.resolution_m)},
                             {"area", fmt::format("{:.0f} m²", summary.area_m2)},
                             {"colour", summary.coloured ? "yes" : "no"},
                             {"poses", fmt::format("{}, of the {}", map.trajectory().size(),
                                                   summary.used_imu ? "IMU" : "LiDAR")},
                             {"loops", std::to_string(summary.loops.size())}});
  if (summary.accuracy) {
    rows.push_back({"verdict", std::string(name_of(verdict_of(summary.findings)))});
    rows.push_back({"expected error", length_in_words(summary.accuracy->trajectory_m)});
    for (const ResultFinding& finding : summary.findings)
      rows.push_back({finding.code, finding.text});
  }
  if (summary.accuracy && summary.accuracy->absolute_m) {
    const std::string& crs = summary.georeference->crs;
    rows.push_back({"georeferenced", fmt::format("{}to {}", crs.empty() ? "" : "in " + crs + ", ",
                                                 length_in_words(*summary.accuracy->absolute_m))});
  }
  for (const MappedRecording& recording : summary.recordings) {
    rows.push_back(
        {fmt::format("recording {}", &recording - summary.recordings.data() + 1),
         fmt::format("{}{}from {:.1f} to {:.1f} s", recording.name,
                     recording.name.empty() ? "" : ", ", recording.seconds_at(recording.first_ns),
                     recording.seconds_at(recording.last_ns))});
  }
  return rows_as_text(rows);
}

std::string findings_as_text(const RecordingDescription& description) {
  const InputTotals& totals = description.totals;
  std::vector<Finding> rows{{"format", description.format},
                            {"duration", duration_in_words(totals.seconds)},
                            {"sweeps", std::to_string(totals.sweeps)},
                            {"points", std::to_string(totals.points)},
                            {"IMU samples", std::to_string(totals.imu_samples)},
                            {"images", std::to_string(totals.images)},
                            {"fixes", std::to_string(totals.fixes)}};
  rows.insert(rows.end(), description.findings.begin(), description.findings.end());
  return rows_as_text(rows);
}

std::string topics_as_text(const std::vector<TopicSummary>& topics) {
  if (topics.empty()) return "";
  std::size_t width = std::string_view("topic").size();
  for (const TopicSummary& topic : topics) width = std::max(width, topic.name.size());
  std::string text = fmt::format("\n{:{}}  messages  type\n", "topic", width);
  for (const TopicSummary& topic : topics) {
    text += fmt::format("{:{}}  {:8}  {}\n", topic.name, width, topic.messages, topic.type);
  }
  return text;
}

}  // namespace

ExitStatus execute(const InfoCommand& command) {
  if (command.sources.inputs.size() == 1 && stands_for_a_map(command.sources.inputs.front())) {
    const SavedMap map(command.sources.inputs.front());
    map.verify();
    command.json ? print_json(as_json(map.summary(), map.trajectory().size()))
                 : print_answer(map_as_text(map));
    return ExitStatus::kDone;
  }
  RecordingDescription description =
      describe_recording(command.sources.inputs, load_settings(command.sources));
  for (const auto& file : settings_files(command.sources)) {
    description.findings.push_back({"settings", file.string()});
  }
  command.json ? print_json(as_json(description))
               : print_answer(findings_as_text(description) + topics_as_text(description.topics));
  for (const std::string& warning : description.warnings) print_warning(warning);
  return ExitStatus::kDone;
}

ExitStatus execute(const ConfigCommand& /*command*/) {
  print_answer(settings_as_toml({}));
  return ExitStatus::kDone;
}

ExitStatus execute(const PrintCommand& command) {
  print_answer(command.text);
  return ExitStatus::kDone;
}

}  // namespace lissom::cli
