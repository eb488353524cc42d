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
};

/// Writes a map in the format that the file's ending names (docs/saved-map.md), in bounded memory.
/// The file appears whole or not at all.
void export_map(const SavedMap& map, const std::filesystem::path& file,
                const ExportOptions& options = {});

}  // namespace lissom
