#pragma once

#include "map/dense/model.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// Leaves one layer: merges the tile's duplicate surfels, and removes the outliers that the tail of
/// the range noise left beside a surface. Until the final pass, those that are `is_distinct` are
/// taken to be one layer.
void merge_layers(const Model& model, FitPass pass, Workspace& workspace);

/// Fuses the surfels of a reactivated tile much as if they were returns, so that the density stays
/// the same: each is merged with its duplicate, or is added.
void fuse_layer(const Model& model, const Layer& layer, Workspace& workspace);

/// Downsamples a layer of a finer map: merges the surfels that face one way in each voxel of the
/// model's resolution.
Layer coarsened(const Model& model, const Layer& layer);

}  // namespace lissom::dense
