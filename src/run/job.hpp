#pragma once

#include <filesystem>
#include <optional>

#include "common/stopwatch.hpp"
#include "run/result_folder.hpp"
#include "run/run_watcher.hpp"
#include "settings/settings_sources.hpp"

namespace lissom {

/// What every command that writes a result begins with. All that can be refused at once is.
struct Job {
  /// A map that is only localised in must not be replaced by the result.
  Job(const SettingsSources& sources, const std::filesystem::path& output, bool overwrite,
      const std::optional<PriorMap>& prior = {});

  /// If the limit is lower than can be kept to.
  void warn_of_little_memory(RunWatcher& watcher) const;
  /// For a result that is all or nothing: saving throws Interrupted if the watcher wants to stop.
  void begin_saving(RunWatcher& watcher);

  Stopwatch wall;
  Settings settings;  ///< Unless they name a scratch folder, it is beside the result.
  ResultFolder folder;
};

}  // namespace lissom
