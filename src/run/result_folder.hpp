#pragma once

#include <filesystem>

#include "common/stopwatch.hpp"
#include "output/output_folder.hpp"
#include "output/report.hpp"

namespace lissom {

/// The files of a result (docs/usage.md), which appear all together or not at all.
class ResultFolder {
 public:
  /// Throws at once if the folder cannot be written, or holds a result and `overwrite` is false.
  ResultFolder(const std::filesystem::path& folder, bool overwrite);

  [[nodiscard]] std::filesystem::path nearest_existing() const {
    return folder_.nearest_existing();
  }

  /// Throws UsageError if the result would take the place of this saved map.
  void refuse_to_replace(const std::filesystem::path& map) const;

  /// Takes a state that has finished, and completes the report's timing by `wall`.
  void save(const MapState& state, Report& report, const Stopwatch& wall);

 private:
  std::filesystem::path path_;
  OutputFolder folder_;
};

}  // namespace lissom
