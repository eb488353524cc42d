#pragma once

#include "map/dense/model.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// Leaves one layer: merges the tile's surfels that hold the same piece of surface as another, and
/// removes those that the tail of the noise left beside a surface. Those before `first_new`
/// that have a plane are taken to be one layer already.
void merge_layers(const Model& model, SurfelId first_new, Workspace& workspace);

/// Takes in surfels from elsewhere much as if they were returns, so that the density stays the
/// same: each joins a surfel that holds the same piece of surface, or is added.
void take_in_layer(const Model& model, const Layer& layer, Workspace& workspace);

/// Of a layer with a finer spacing: merges the surfels in each cube of the model's that face one
/// way.
Layer coarsened(const Model& model, const Layer& layer);

}  // namespace lissom::dense
