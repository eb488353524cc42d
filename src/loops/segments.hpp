#pragma once

#include <vector>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// The map segments, in the order in which the rig first entered them. A map segment is a connected
/// component of the deformation graph: a new one begins when tracking is lost.
std::vector<int> list_segments(const Atlas& atlas);

/// Which way is up in a segment, as last known there. Zero without an IMU.
Vector3 up_in(const Atlas& atlas, int segment);

/// Rigid motions that stand the segments upright in a row, apart from each other. The segment
/// `staying` does not move.
std::vector<NodeMotion> lay_out_segments(const Atlas& atlas, int staying);

/// Motions that take the submaps of a saved map back to where they were, and the others with them.
std::vector<NodeMotion> undo_saved_deformation(const Atlas& atlas);

}  // namespace lissom::loops
