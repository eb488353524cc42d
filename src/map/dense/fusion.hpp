#pragma once

#include <array>
#include <span>
#include <vector>

#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/flat_zones.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// For each LiDAR.
using RigEvidence = std::array<NoiseEvidence, kMaxLidars>;

/// Data association and fusion for one tile. A return is fused into a surfel if it passes two
/// gates, one along the surfel's normal and one across the surface (the two-stage matching of Park
/// et al., T-RO 2022, section V-B). Otherwise it starts a surfel.
///
/// Searching along the beam is slow, and most returns come from the same plane as the last one near
/// them. So that plane is cached for each zone. A vector of returns at a time is projected onto
/// their cached planes, and they join surfels there with the same normal. In a flat zone, those
/// that find none start one on the plane. Only the others need the search.
class Fusion {
 public:
  /// Adds to `evidence` the residuals of returns to known planes.
  Fusion(const Model& model, Workspace& workspace, RigEvidence& evidence)
      : model_(model), workspace_(workspace), evidence_(evidence) {}

  /// Fuses the returns that wait in the tile, and sets how those to come are sampled.
  void run(Tile& tile);
  /// How many surfels the last run made without a plane.
  [[nodiscard]] std::size_t unfitted() const { return unfitted_; }

 private:
  static constexpr std::size_t kBatchSize = 32;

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
  /// What the returns of one zone have met.
  struct Tally {
    std::uint32_t returns = 0;
    std::uint32_t on_converged = 0;  ///< Those that joined a surfel with a converged plane.
    std::uint64_t counts = 0;        ///< The sum of those surfels' counts.
  };

  void fuse_batch(std::span<const WaitingReturn> returns);
  void project_on_cached_planes(std::span<const WaitingReturn> returns, Projected& projected) const;
  [[nodiscard]] bool joins(SurfelId id, const Projected& projected, int lane) const;
  void add(SurfelId id, const Projected& projected, int lane, const WaitingReturn& waiting);
  SurfelId fuse_missed(const Projected& projected, int lane, const WaitingReturn& waiting);
  SurfelId start_on_plane(const Projected& projected, int lane, const WaitingReturn& waiting);
  SurfelId search_and_fuse(const Echo<float>& echo, const WaitingReturn& waiting);
  SurfelId start(const Surfel& surfel);
  void record_noise(const Echo<float>& echo, const Surfel& surfel);
  void absorb_sums();
  void set_periods(Tile& tile) const;

  const Model& model_;
  Workspace& workspace_;
  RigEvidence& evidence_;
  std::uint32_t lidar_ = 0;  ///< Of the returns at hand, like the next.
  BeamNoise noise_;
  float across_radius_ = 0;  ///< In spacings.
  std::size_t unfitted_ = 0;
  FlatZones flat_zones_;
  FlatZones cached_planes_;  ///< Those of the flat zones, or else of the last surfels found.
  std::array<Tally, kZones> tallies_;
  std::array<Projected, kBatchSize / kWideLanes> batch_{};
  std::vector<ReturnSums> sums_;  ///< For each surfel, which absorbs them at the end. Then empty.
  std::vector<SurfelId> touched_;
};

}  // namespace lissom::dense
