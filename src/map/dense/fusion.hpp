#pragma once

#include <array>
#include <span>
#include <vector>

#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// For each LiDAR.
using RigEvidence = std::array<NoiseEvidence, kMaxLidars>;

/// Data association and fusion for one tile. A return is fused into a surfel if it passes two
/// gates, one along the surfel's normal and one across the surface (the two-stage matching of Park
/// et al., T-RO 2022, section V-B). Otherwise it starts a surfel.
///
/// Searching along the beam is slow, and most returns come from the same plane as the last one near
/// them. So that plane is cached, in a coarse grid. Four returns at a time are projected onto their
/// cached planes, and join a surfel there with the same normal. Only the others need the search.
class Fusion {
 public:
  /// Adds to `evidence` the residuals of returns to known planes.
  Fusion(const Model& model, Workspace& workspace, RigEvidence& evidence)
      : model_(model), workspace_(workspace), evidence_(evidence) {}

  void run(std::span<const WaitingReturn> returns);

 private:
  static constexpr int kCacheCellsPerEdge = 8;
  static constexpr std::size_t kBatchSize = 16;

  /// Four returns, projected onto their cached planes.
  struct Projected {
    Echo<Floats> echo;
    Integers slot;  ///< In the cache.
    Floats3 normal;
    BeamPlaneProjection<Floats> projection;
    Integers id;  ///< Of the surfel at the projected point, if any.
  };

  void fuse_batch(std::span<const WaitingReturn> returns);
  [[nodiscard]] Projected project_on_cached_planes(std::span<const WaitingReturn> returns) const;
  void fuse(Projected& projected, std::span<const WaitingReturn> returns);
  SurfelId search_and_fuse(const Echo<float>& echo, const WaitingReturn& waiting);
  void record_noise(const Echo<float>& echo, const Surfel& surfel);

  const Model& model_;
  Workspace& workspace_;
  RigEvidence& evidence_;
  std::uint32_t lidar_ = 0;  ///< Of the returns at hand, like the next.
  BeamNoise noise_;
  float across_radius_ = 0;  ///< In spacings.
  std::array<Plane<float>, kCacheCellsPerEdge * kCacheCellsPerEdge * kCacheCellsPerEdge>
      cached_planes_;
  std::array<Projected, kBatchSize / kLanes> batch_{};
  std::vector<ReturnSums> sums_;  ///< For each surfel, which absorbs them at the end.
  std::vector<SurfelId> touched_;
};

}  // namespace lissom::dense
