#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string>

#include "archive/saved_map.hpp"

namespace lissom::viewer {

/// A result in the forms that viewer/src/server.ts reads. The two are built together, so these
/// forms are internal. Numbers are little-endian, and any number of threads may call at once.
class MapService {
 public:
  explicit MapService(const std::filesystem::path& result);

  /// As JSON.
  [[nodiscard]] std::string facts() const;
  /// The text of report.html; empty if there is none.
  [[nodiscard]] const std::string& report() const { return report_; }
  /// Four doubles a waypoint: the seconds since the first, and its position.
  [[nodiscard]] std::string trajectory() const;
  [[nodiscard]] std::string odometry() const;

  [[nodiscard]] std::size_t tile_count() const { return map_.tiles().size(); }
  /// Ten doubles a tile: its parent or -1, its surfels, their spacing, the edge of its cube, and
  /// the two corners of its bounds. A parent comes before its children.
  [[nodiscard]] std::string index() const;
  /// For each tile, four arrays of fractions: position in the cube and radius (4 × u16), normal
  /// (4 × i8), colour and intensity (4 × u8), and time and sigma (2 × u16).
  [[nodiscard]] std::string surfels(std::span<const std::size_t> tiles) const;

  struct Range {
    double low = 0;
    double high = 1;
  };
  /// Each holds nearly all surfels.
  struct Usual {
    Range x, y, z, intensity, time_s, sigma_m;
  };

 private:
  [[nodiscard]] double spacing_m(const SavedTile& tile) const;
  [[nodiscard]] double edge_m(const SavedTile& tile) const;

  SavedMap map_;
  std::string name_;
  std::string report_;
  Usual usual_;
};

}  // namespace lissom::viewer
