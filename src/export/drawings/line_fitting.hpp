#pragma once

#include "export/crop.hpp"

namespace lissom::exports {

/// Where a surfel's plane meets a cut.
struct Trace {
  Vector2 place;
  Eigen::Vector2f normal;  ///< Toward the side from which it was seen.
  float radius_m = 0;
};

/// It is closed if it ends where it begins.
using Polyline = std::vector<Vector2>;

/// Straight lines through the traces, joined where they meet. Each face of a wall has its own.
std::vector<Polyline> fit_lines(std::vector<Trace> traces, double spacing_m);

}  // namespace lissom::exports
