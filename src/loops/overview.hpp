#pragma once

#include <vector>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// At most so many centroids of the sparse surfels, evenly spread.
std::vector<Vector3f> overview(const Atlas& atlas, const Pose& world_from_map,
                               std::size_t max_points);

}  // namespace lissom::loops
