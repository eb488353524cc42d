#pragma once

#include <functional>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// Passes each planar surfel of a level that two passes saw, with how far apart they have its
/// surface. That is infinite if one saw through it. The surfels must have kept their times.
///
/// Passes that were never fused are compared surfel by surfel. Where they were, two equal layers d
/// apart have added d²/4 to a surfel's variance along its normal.
void visit_pass_distances(
    const Atlas& atlas, int level,
    const std::function<void(const Vector3& position, double apart_m)>& visit);

}  // namespace lissom::loops
