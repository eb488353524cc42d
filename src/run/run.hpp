#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

#include "common/error.hpp"
#include "output/report.hpp"
#include "run/run_watcher.hpp"
#include "settings/settings_sources.hpp"

namespace lissom {

struct RunRequest {
  SettingsSources sources;
  std::filesystem::path output;
  std::optional<int> threads;
  bool force = false;
  std::optional<PriorMap> prior;
  std::vector<Edit> edits = {};
  bool resume = false;                      ///< From the checkpoint in `output`, if there is one.
  std::filesystem::path surveyed_map = {};  ///< Of the same recording, whose survey is kept.
  bool saves_a_part = true;                 ///< If the run ends early.
};

struct RunOutcome {
  Report report;
  std::size_t poses = 0;  ///< 0 if it was stopped before there was anything to save.
  bool interrupted = false;
  std::optional<std::string> read_failure;  ///< Why only the recording's first part is saved.
};

/// The watcher has stopped a command that has no part to save.
class Interrupted : public Error {
 public:
  Interrupted() : Error("Interrupted, so nothing was saved.") {}
};

/// The name by which a saved map lists the recording.
std::string recording_name(const RunRequest& request);

ResultFinding early_end(const InputTotals& input, std::string_view cause);

/// Throws Error if the result was saved, but is not all that was asked for.
void throw_what_failed(const RunOutcome& outcome);

/// Maps a recording into a result folder. If it throws Error, an earlier result is as it was. An
/// edit that is refused is named in the report, and the rest is saved.
RunOutcome run_recording(const RunRequest& request, RunWatcher& watcher);

}  // namespace lissom
