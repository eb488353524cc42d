#include "map/dense/layers.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "geometry/vectorised.hpp"
#include "geometry/voxel_table.hpp"

namespace lissom::dense {
namespace {

// Surfels nearer than this across the surface, in spacings, are one. It is less than the radius
// that returns are tested with, or surfels would be created and merged for ever.
constexpr float kMergeRadius = 0.6F;
// A cell of a lattice that its surface hardly reaches into leaves a sliver: a surfel at the very
// border, with so many times fewer returns than most. In the end it is merged as a return would be.
constexpr float kSliverRatio = 3;
// Faces that meet at an edge stay apart: their normals differ by more than 45°.
constexpr float kMinMergeCosine = 0.7F;
// Two layers can share out the returns of one surface, and each then looks precise. So their
// distance is measured in the noise of single returns, not in their own variances.
constexpr float kMergeSigmas = 3;
// Two passes that a loop closure has brought together may be this far apart, whatever the noise.
constexpr float kMinLayerDepthM = 0.04F;

// A surfel is a tail of the noise when it hovers this near to one with many times more returns.
// One that shares a plane with others needs stronger evidence against it. Where all have few
// returns, as on a surface seen once, all stay.
constexpr float kTailSigmas = 7;
constexpr std::uint32_t kTailRatio = 4;
constexpr std::uint32_t kTailRatioWithPlane = 8;
// The more returns a surface has had, the farther its rarest errors reach.
constexpr float kFarTailSigmas = 12;
constexpr float kFarTailRatio = 32;

// A surfel whose plane is known this well will hardly move again, and is next checked at the end.
constexpr int kDistinctTiltDeg = 6;

/// Makes `kept` hold the returns of both, and the plane if only `other` has one.
void merge(Surfel& kept, Surfel other, const Model& model) {
  if (other.has_plane() && !kept.has_plane()) std::swap(kept, other);
  kept.absorb(other.sums(), model.unit_m2());
  kept.colour.merge(other.colour);
}

/// The surfel in the index that holds the same surface as one of another layer, if any.
SurfelId counterpart(const Surfel& surfel, const Model& model, Workspace& workspace) {
  const float radius_m = kAcrossRadius * model.spacing_m<float>(surfel.range_m);
  const float sigma_m = root(model.noise.range_variance_m2(surfel.range_m));
  const float depth_m = std::max(kDepthSigmas * sigma_m, kMinLayerDepthM) + radius_m;
  const Float3 normal = surfel.normal();
  const SurfelId id = workspace.index().nearest({surfel.centre(), normal, depth_m, radius_m});
  if (id == kNoSurfel) return id;

  const Surfel& other = workspace[id];
  const Float3 apart = surfel.centre() - other.centre();
  const float height_m2 = squared(dot(normal, apart));
  const bool are_of_two_faces =
      surfel.has_plane() && other.has_plane() && dot(normal, other.normal()) < kMinMergeCosine;
  const bool is_near =
      height_m2 < squared(depth_m) && squared_norm(apart) - height_m2 < squared(radius_m);
  return is_near && !are_of_two_faces ? id : kNoSurfel;
}

/// Whether the surfel is redundant beside those in the index, one of which may have absorbed it.
bool merge_or_reject(const Surfel& surfel, float radius_spacings, float depth_sigmas,
                     const Model& model, Workspace& workspace) {
  const float spacing_m = model.spacing_m<float>(surfel.range_m);
  const float radius_m = radius_spacings * spacing_m;
  const float sigma_m = root(model.noise.range_variance_m2(surfel.range_m));
  const float merge_depth_m = std::max(kMergeSigmas * sigma_m, radius_m);
  const float depth_m = std::max(depth_sigmas * sigma_m, radius_m);
  const SurfelId id =
      workspace.index().nearest({surfel.centre(), surfel.normal(), depth_m, radius_m});
  if (id == kNoSurfel) return false;

  Surfel& other = workspace[id];
  const Float3 apart = surfel.centre() - other.centre();
  const float height_m = std::abs(dot(surfel.normal(), apart));
  const float across_m2 = squared_norm(apart) - squared(height_m);
  const bool agree = dot(surfel.normal(), other.normal()) > kMinMergeCosine;
  if (agree && height_m < merge_depth_m && across_m2 < squared(radius_m)) {
    merge(other, surfel, model);
    return true;
  }
  const bool is_beside =
      other.has_plane() && squared(dot(other.normal(), apart)) > squared(sigma_m);
  const bool is_outweighed = surfel.has_plane()
                                 ? agree && other.count >= kTailRatioWithPlane * surfel.count
                                 : other.count >= kTailRatio * surfel.count;
  return is_beside && is_outweighed && height_m < depth_m && across_m2 < squared(spacing_m);
}

/// Whether another layer of its surface could lie in the next tile. Each tile then has seen only
/// one side of the noise, and has fitted its planes to that.
bool faces_neighbour(const Surfel& surfel, const Model& model) {
  const Floats mean = as_lanes(surfel.mean);
  const Floats reach_m2 = squared(model.halo_m() / 2) * squared(as_lanes(surfel.normal()));
  const Integers does = (squared(mean) < reach_m2) | (squared(model.tile_m() - mean) < reach_m2);
  return (does[0] | does[1] | does[2]) != 0;
}

}  // namespace

void merge_layers(const Model& model, FitPass pass, const FusedTimes& fused, Workspace& workspace) {
  fully_vectorised([&] {
    const float mean_count = workspace.mean_count();
    const auto may_be_sliver = [&](const Surfel& surfel) {
      return pass == FitPass::kFinal && fused.contain(surfel.time_s) &&
             kSliverRatio * static_cast<float>(surfel.count - 1) <= mean_count;
    };

    // Surfels enter the index unless one in it makes them redundant. Weak ones come last.
    std::array<std::vector<SurfelId>, 2> strong_and_weak;
    for (SurfelId id = workspace.first_own(); id < workspace.size(); ++id) {
      const Surfel& surfel = workspace[id];
      if (surfel.is_distinct != 0 && pass == FitPass::kRunning) continue;
      const bool is_weak = kTailRatio * static_cast<float>(surfel.count - 1) <= mean_count;
      if (surfel.is_distinct != 0 && !may_be_sliver(surfel) && !faces_neighbour(surfel, model))
        continue;
      workspace.index().erase(id);
      if (surfel.count > 0) strong_and_weak[is_weak ? 1 : 0].push_back(id);
    }
    for (const bool is_weak : {false, true}) {
      for (const SurfelId id : strong_and_weak[is_weak ? 1 : 0]) {
        Surfel& surfel = workspace[id];
        const auto count = static_cast<float>(surfel.count);
        const float tail_sigmas = kFarTailRatio * count < mean_count ? kFarTailSigmas : kTailSigmas;
        const float radius = may_be_sliver(surfel) ? kAcrossRadius : kMergeRadius;
        if (merge_or_reject(surfel, radius, is_weak ? tail_sigmas : kMergeSigmas, model,
                            workspace)) {
          surfel.count = 0;
        } else {
          surfel.is_distinct = surfel.tilt_deg <= kDistinctTiltDeg;
          workspace.add_to_index(id);
        }
      }
    }
  });
}

void fuse_layer(const Model& model, const Layer& layer, Workspace& workspace) {
  // Those that are added stay out of the index until the end: they are one layer already.
  fully_vectorised([&] {
    const SurfelId first_added = workspace.size();
    for (const Surfel& surfel : layer) {
      if (const SurfelId id = counterpart(surfel, model, workspace); id != kNoSurfel) {
        merge(workspace[id], surfel, model);
      } else {
        workspace.add_unindexed(surfel);
      }
    }
    for (SurfelId id = first_added; id < workspace.size(); ++id) workspace.add_to_index(id);
  });
}

Layer coarsened(const Model& model, const Layer& layer) {
  Layer coarse;
  std::unordered_multimap<VoxelKey, std::size_t> in_cube;
  for (const Surfel& surfel : layer) {
    const VoxelKey key = voxel_key(as_eigen(surfel.mean).cast<double>() / model.resolution_m);
    const auto [first, last] = in_cube.equal_range(key);
    const auto alike = std::find_if(first, last, [&](const auto& entry) {
      const Surfel& other = coarse[entry.second];
      const bool have_planes = surfel.has_plane() && other.has_plane();
      return dot(surfel.normal(), other.normal()) > (have_planes ? kMinMergeCosine : 0);
    });
    if (alike != last) {
      merge(coarse[alike->second], surfel, model);
    } else {
      in_cube.emplace(key, coarse.size());
      coarse.push_back(surfel);
    }
  }
  return coarse;
}

}  // namespace lissom::dense
