#include "map/dense/layers.hpp"

#include <algorithm>
#include <cmath>

namespace lissom::dense {
namespace {

// Surfels nearer than this across the surface, in spacings, are one. It is less than the radius
// that returns are tested with, or surfels would be born and merged for ever.
constexpr float kMergeRadius = 0.6F;
// Faces that meet at an edge stay apart: their normals differ by more than 45°.
constexpr float kMinMergeCosine = 0.7F;
// Two layers can share out the returns of one surface, and each then looks precise. So their
// distance is measured in the noise of single returns, not in their own variances.
constexpr float kMergeSigmas = 3;

// A surfel of very few returns is a tail of the noise when it hovers this near to one that has
// many times more. Where all have few, as on a surface seen once, all stay.
constexpr std::uint32_t kMaxTailCount = 2;
constexpr std::uint32_t kTailRatio = 4;
constexpr float kTailSigmas = 7;

/// Whether the surfel is redundant beside those in the index, one of which may have absorbed it.
bool give_way(const Surfel& surfel, const Model& model, Workspace& workspace) {
  const float spacing_m = model.spacing_m<float>(surfel.range_m);
  const float radius_m = kMergeRadius * spacing_m;
  const float sigma_m = root(model.noise.range_variance_m2(surfel.range_m));
  const bool may_be_tail = surfel.count <= kMaxTailCount && !surfel.has_plane();
  const float merge_depth_m = std::max(kMergeSigmas * sigma_m, radius_m);
  const float depth_m = may_be_tail ? std::max(kTailSigmas * sigma_m, radius_m) : merge_depth_m;
  const SurfelId id =
      workspace.index().nearest({surfel.centre(), surfel.normal, depth_m, radius_m});
  if (id == kNoSurfel) return false;

  Surfel& other = workspace[id];
  const Float3 apart = surfel.centre() - other.centre();
  const float height_m = std::abs(dot(surfel.normal, apart));
  const float across_m2 = squared_norm(apart) - squared(height_m);
  const bool agree = dot(surfel.normal, other.normal) > kMinMergeCosine;
  if (agree && height_m < merge_depth_m && across_m2 < squared(radius_m)) {
    if (other.has_plane() || !surfel.has_plane()) {
      other.absorb(surfel.sums());
    } else {
      Surfel merged = surfel;
      merged.absorb(other.sums());
      other = merged;
    }
    return true;
  }
  return may_be_tail && other.count >= kTailRatio * surfel.count && height_m < depth_m &&
         across_m2 < squared(spacing_m);
}

}  // namespace

void merge_layers(const Model& model, SurfelId first_new, Workspace& workspace) {
  // Surfels enter the index unless they give way to one in it, the well-founded ones first.
  workspace.restart_index(first_new);
  for (const bool well_founded : {true, false}) {
    for (SurfelId id = first_new; id < workspace.size(); ++id) {
      Surfel& surfel = workspace[id];
      if (surfel.count == 0 || (surfel.count > kMaxTailCount) != well_founded) continue;
      if (give_way(surfel, model, workspace)) {
        surfel.count = 0;
      } else {
        workspace.add_to_index(id);
      }
    }
  }
}

}  // namespace lissom::dense
