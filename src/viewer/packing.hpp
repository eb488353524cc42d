#pragma once

#include <span>
#include <string>

#include "archive/saved_map.hpp"

// The binary forms that viewer/src/server.ts reads. Numbers are little-endian.

namespace lissom::viewer {

struct Range {
  double low = 0;
  double high = 1;

  [[nodiscard]] double share_of(double value) const { return (value - low) / (high - low); }
};

/// What most surfels are like. Each range holds nearly all of them.
struct Usual {
  explicit Usual(const SavedMap& map);

  double heading_rad = 0;  ///< From x to the longer side of the map, along its walls.
  Range x, y, z, along, across, intensity, time_s, sigma_m;
};

/// Ten doubles a tile: its parent or -1, its surfels, their spacing, the edge of its cube, and
/// the two corners of its bounds. A parent comes before its children.
std::string pack_index(std::span<const SavedTile> tiles, double resolution_m);

/// Four arrays of fractions: position in the cube and radius (4 × u16), normal (4 × i8), colour and
/// intensity (4 × u8), and time and sigma (2 × u16).
std::string pack_surfels(std::span<const DenseSurfel> surfels, const SavedTile& tile,
                         double resolution_m, const Usual& usual);

/// Four doubles a waypoint: the seconds since `first_ns`, and its position.
std::string pack_way(std::span<const BodyState> states, std::int64_t first_ns);

}  // namespace lissom::viewer
