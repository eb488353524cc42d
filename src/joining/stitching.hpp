#pragma once

#include "joining/matching.hpp"

namespace lissom::joining {

/// Bends two pieces of one atlas together, as they were found to match, and makes them one piece
/// with one layer. All regions are inactive. Returns false, and leaves them two, if that would
/// strain the graph.
bool stitch(const Piece& fresh, const Piece& old, const Match& match);

}  // namespace lissom::joining
