#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "common/error.hpp"
#include "output/report.hpp"
#include "run/run_watcher.hpp"
#include "settings/settings_sources.hpp"

namespace lissom {

class NoOverlap : public Error {
 public:
  using Error::Error;
};

struct MergeRequest {
  std::vector<std::filesystem::path> maps;  ///< Each a map.lissom, or the folder that holds it.
  SettingsSources sources;                  ///< Without inputs.
  std::filesystem::path output;
  std::optional<int> threads;
  bool force = false;
};

/// Joins the largest group of the maps that overlap into a result folder, and names the others in
/// the report. Throws NoOverlap if no two overlap. An earlier result is then as it was.
Report merge_maps(const MergeRequest& request, RunWatcher* watcher = nullptr);

}  // namespace lissom
