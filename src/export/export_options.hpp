#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "settings/settings_sources.hpp"

namespace lissom {

/// As the flags of `lissom export` (docs/exports.md). A list that is empty is not given.
struct ExportOptions {
  /// The spacing of the surfels, or the size of a pixel. No finer than the map's.
  std::optional<double> resolution_m;
  /// Where a plan cuts. Without it, the cut follows the rig's lowest pass.
  std::optional<double> height_m;
  bool overwrite = false;
  /// Called often, on the caller's thread. What it throws ends the export.
  std::function<void()> on_step = [] {};
  /// The number of the one recording to take, from 1, or its name.
  std::string only = {};
  std::string crs = {};  ///< With the next, as MapProjection takes them.
  std::string geoid = {};

  std::string format = {};  ///< Of a folder: "colmap", "autoware" or "scans".
  bool mesh = false;
  SettingsSources recording = {};  ///< And `map.max_memory_gib`, even without an input.
  std::optional<double> tile_m = {};
  bool storeys = false;
  std::vector<double> section = {};  ///< Two places, as x and y.
  std::string raster = {};           ///< "colour", "surface" or "ground".
  std::vector<double> band_m = {};
  std::string body = {};
  bool per_scan = false;

  bool square = false;
  bool floor_at_zero = false;
  std::string transform = {};  ///< Numbers, or a file of them, like the polygon.
  std::vector<double> box = {};
  std::string polygon = {};
  std::optional<double> from_s = {};
  std::optional<double> to_s = {};
  std::optional<double> max_sigma_m = {};
  std::optional<int> min_count = {};

  std::optional<int> threads = {};
  /// Told a stage and the share of it that is done, on the caller's thread.
  std::function<void(const std::string&, double)> on_progress = [](const std::string&, double) {};
  std::function<void(const std::string&)> on_warning = [](const std::string&) {};
};

}  // namespace lissom
