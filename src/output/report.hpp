#pragma once

#include <optional>
#include <string>
#include <vector>

#include "archive/saved_map.hpp"
#include "mapper/mapper.hpp"
#include "recording/recording.hpp"

namespace lissom {

/// All that is known about a finished run.
struct Report {
  InputTotals input;
  MapperSummary mapper;
  std::vector<StageTime> stage_times;  ///< The mapper's and the run's own.
  double wall_s = 0;
  double peak_memory_mb = 0;
  std::string input_name;                ///< The title of its pages.
  double from_s = 0;                     ///< Of the recording, where the run began.
  bool ends_early = false;               ///< The run was stopped, or the recording broke off.
  std::optional<std::int64_t> first_ns;  ///< Of the recording, if the trajectory holds others too.
  std::vector<std::string> merged;       ///< The maps of a merge, and those that it left out.
  std::vector<std::string> left_out;
  bool is_edit = false;  ///< Of a saved map, with no recording.
  /// Where a result that ends early was saved, if the folder that was asked for held another.
  std::filesystem::path saved_beside = {};
  std::vector<RigFrame> frames = {};
};

/// What an input is called in files that are handed on. A result's map goes by its folder's name.
std::string name_without_folders(const std::filesystem::path& path);

/// The findings of a report.json, or the warnings of one that has none. Nothing if it is not whole.
std::optional<std::vector<ResultFinding>> read_findings(const std::filesystem::path& report_file);

/// Of a report.json. Nothing if it has none.
std::optional<Georeference> read_georeference(const std::filesystem::path& report_file);

/// Of a report.json. None if it is not whole.
std::vector<RigFrame> read_frames(const std::filesystem::path& report_file);

/// "Good. The positions are expected to be 4 mm off."
std::string verdict_in_words(const MapperSummary& summary);

// In all, bytes that are not UTF-8 become U+FFFD, so that odd names cannot break the JSON.

/// The text of report.json.
std::string as_json(const Report& report);

/// The text of `lissom info --json`.
std::string as_json(const RecordingDescription& description);
std::string as_json(const SavedMapSummary& summary, std::size_t poses);

}  // namespace lissom
