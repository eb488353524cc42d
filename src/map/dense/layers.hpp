#pragma once

#include "map/dense/model.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// Leaves one layer: merges the tile's surfels that hold the same piece of surface as another, and
/// removes those that the tail of the noise left beside a surface. Those before `first_new`
/// that have a plane are taken to be one layer already.
void merge_layers(const Model& model, SurfelId first_new, Workspace& workspace);

}  // namespace lissom::dense
