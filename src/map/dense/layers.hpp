#pragma once

#include <algorithm>
#include <limits>

#include "map/dense/model.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// The times of the returns of this recording. Surfels of other times came finished from a saved
/// map. They count from its start, because those of a checkpoint have not been finished.
struct FusedTimes {
  float first_s = 0;
  float last_s = std::numeric_limits<float>::lowest();

  void extend(float time_s) { *this = {std::min(first_s, time_s), std::max(last_s, time_s)}; }
  [[nodiscard]] bool contain(float time_s) const { return time_s >= first_s && time_s <= last_s; }
};

/// Leaves one layer: merges the tile's duplicate surfels, and removes the outliers that the tail of
/// the range noise left beside a surface. Until the final pass, those that are `is_distinct` are
/// taken to be one layer.
void merge_layers(const Model& model, FitPass pass, const FusedTimes& fused, Workspace& workspace);

/// Fuses the surfels of a reactivated tile much as if they were returns, so that the density stays
/// the same: each is merged with its duplicate, or is added.
void fuse_layer(const Model& model, const Layer& layer, Workspace& workspace);

/// Downsamples a layer of a finer map: merges the surfels that face one way in each voxel of the
/// model's resolution.
Layer coarsened(const Model& model, const Layer& layer);

}  // namespace lissom::dense
