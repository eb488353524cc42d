#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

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
};

struct RunOutcome {
  Report report;
  std::size_t poses = 0;  ///< 0 if it was stopped before there was anything to save.
  bool interrupted = false;
  std::optional<std::string> read_failure;  ///< Why only the recording's first part is saved.
};

/// Maps a recording into a result folder. If it throws Error, an earlier result is as it was.
RunOutcome run_recording(const RunRequest& request, RunWatcher& watcher);

}  // namespace lissom
