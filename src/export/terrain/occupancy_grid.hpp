#pragma once

#include "export/terrain/floors.hpp"

namespace lissom::exports {

/// Where a robot can go. Row 0 has the lowest y.
struct OccupancyGrid {
  /// As Nav2's map server reads them.
  enum State : std::uint8_t { kOccupied = 0, kUnknown = 205, kFree = 254 };

  Vector2 origin;
  double pixel_m = 0;
  Eigen::Array<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic> states;  ///< By column and row.
};

/// Of one storey, or else of all that can be seen from above or below (docs/exports.md).
OccupancyGrid make_occupancy_grid(const Selection& selection, const Floors& floors,
                                  std::optional<std::size_t> storey, Job& job);

}  // namespace lissom::exports
