#pragma once

#include <array>
#include <span>

#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/fused_returns.hpp"

namespace lissom::dense {

/// Data association by search, for the returns of a tile that LatticeFusion has left. A return is
/// fused into a surfel if it passes two gates, one along the surfel's normal and one across the
/// surface (the two-stage matching of Park et al., T-RO 2022, section V-B). Otherwise it starts a
/// surfel.
///
/// Searching along the beam is slow, and most returns come from the same plane as the last one near
/// them. So that plane is cached for each zone. A vector of returns at a time is projected onto
/// their cached planes, and they join surfels there with the same normal. Only the others need the
/// search.
class Fusion {
 public:
  Fusion(const Model& model, Workspace& workspace, FusedReturns& fused)
      : model_(model), workspace_(workspace), fused_(fused) {}

  void run(std::span<const WaitingReturn> returns);
  /// How many surfels the last run made without a plane.
  [[nodiscard]] std::size_t unfitted() const { return unfitted_; }

 private:
  static constexpr std::size_t kBatchSize = 32;

  struct CachedPlane {
    Float3 point;
    float variance_m2 = 0;
    Float3 normal;
    float unused = 0;  ///< Completes the row.
  };
  /// Returns, projected onto their cached planes.
  struct alignas(64) Projected {
    Echo<Wide> echo;
    WideIntegers zone;
    Wide3 normal;
    Wide3 point;     ///< On the plane.
    Wide3 measured;  ///< Above that by the residual.
    Wide weight;
    Wide radius_m;
    WideIntegers is_plausible;
    WideIntegers id;  ///< Of the surfel that it has joined.
  };

  void index_surfels_near(std::span<const WaitingReturn> returns);
  void fuse_batch(std::span<const WaitingReturn> returns);
  void project_on_cached_planes(std::span<const WaitingReturn> returns, Projected& projected) const;
  [[nodiscard]] bool joins(SurfelId id, const Projected& projected, int lane) const;
  void add(SurfelId id, const Projected& projected, int lane, const WaitingReturn& waiting);
  SurfelId fuse_missed(const Projected& projected, int lane, const WaitingReturn& waiting);
  SurfelId search_and_fuse(const Echo<float>& echo, const WaitingReturn& waiting);

  const Model& model_;
  Workspace& workspace_;
  FusedReturns& fused_;
  BeamNoise noise_;          ///< Of the returns at hand.
  float across_radius_ = 0;  ///< In spacings.
  std::size_t unfitted_ = 0;
  std::array<CachedPlane, kZones> cached_planes_;  ///< Those of the last surfels found.
  std::array<Projected, kBatchSize / kWideLanes> batch_{};
};

}  // namespace lissom::dense
