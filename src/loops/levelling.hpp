#pragma once

#include <optional>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// The direction, in the map's axes and within 30° of their z, along which a segment's walls stand
/// and to which the floors are square. Nothing unless most flat surfaces agree on it, and walls are
/// among them: ground alone may be a hillside.
std::optional<Vector3> up_by_structure(const Atlas& atlas, int segment);

}  // namespace lissom::loops
