#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "archive/saved_map.hpp"

namespace lissom {

struct ExportOptions {
  /// The spacing of the surfels, or the size of a floor plan's pixel. No finer than the map's.
  std::optional<double> resolution_m;
  /// Where a floor plan cuts. Without it, the cut follows the rig's lowest pass.
  std::optional<double> height_m;
  bool overwrite = false;
  /// Called often. What it throws ends the export.
  std::function<void()> on_step = [] {};
  /// For a trajectory: the number of the one recording to take, from 1, or its name.
  std::string only = {};
  std::string crs = {};  ///< With the next, as MapProjection takes them.
  std::string geoid = {};
};

/// Writes a map in the format that the file's ending names (docs/saved-map.md), in bounded memory.
/// The file appears whole or not at all.
void export_map(const SavedMap& map, const std::filesystem::path& file,
                const ExportOptions& options = {});

/// The same for a path. A result folder without a saved map still has a trajectory to give.
void export_result(const std::filesystem::path& result, const std::filesystem::path& file,
                   const ExportOptions& options);

}  // namespace lissom
