#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "map/dense/surfel.hpp"
#include "sensors/beam_noise.hpp"
#include "sensors/measurements.hpp"

namespace lissom::dense {

/// The edge of a tile, in resolutions. A tile and its halo then fit the cache.
constexpr int kTileSpacings = 64;

/// The depth gate passes this many standard deviations: all but one return in 2,000.
constexpr float kDepthSigmas = 3.5F;

/// The radius of the gate across the surface, in spacings. Discs that are dropped at random
/// wherever none is this near come to about one per spacing².
constexpr float kAcrossRadius = 0.75F;

/// A normal that is known this well is good enough to associate returns.
constexpr int kConvergedTiltDeg = 3;

/// While returns arrive, the map needs only planes that are good enough to associate them.
enum class FitPass : std::uint8_t { kRunning, kFinal };

/// The dense map's resolution and sensor noise model, and the sizes that follow from them.
struct Model {
  float resolution_m = 0;
  BeamNoise noise;    ///< Of the first LiDAR.
  float slant_m = 0;  ///< See LidarIntrinsics. The final pass takes it out.
  std::array<BeamNoise, kMaxLidars - 1> other_noises = {};

  [[nodiscard]] const BeamNoise& noise_of(std::uint32_t lidar) const {
    return lidar == 0 ? noise : other_noises[lidar - 1];
  }
  [[nodiscard]] float tile_m() const { return kTileSpacings * resolution_m; }

  /// The variance of weight one. Weights are relative to it, so that what is learnt of the noise
  /// also corrects the surfels that were fused before.
  [[nodiscard]] float unit_m2() const { return noise.range_variance_m2(0); }

  /// How far work on a tile looks into its neighbours: as far as a patch or the depth gate reach.
  [[nodiscard]] float halo_m() const {
    // More than the usual radius of a patch.
    constexpr float kMinHaloSpacings = 6;
    // Short of the middle, so that the tiles on either side of one never copy the same block.
    constexpr float kMaxHaloSpacings = kTileSpacings / 2.0F - 1;
    return clamped(kDepthSigmas * root(unit_m2()) + resolution_m, kMinHaloSpacings * resolution_m,
                   kMaxHaloSpacings * resolution_m);
  }

  /// The spacing of surfels seen from this range. A beam tells nothing finer than its own width.
  template <typename Real>
  [[nodiscard]] Real spacing_m(Real range_m) const {
    constexpr float kBeamWidthRad = 0.002F;
    constexpr float kMaxGrowth = 4;     // The search for a match has to stay within the halo.
    constexpr float kRoomRangeM = 10;   // Across a room, the spacing is the one that was asked for.
    constexpr float kRoadsideM = 0.1F;  // Beyond that it grows to this, whatever the beam.
    const Real by_range_m = resolution_m * (1 / kRoomRangeM) * range_m;
    const Real by_beam_m = at_least<Real>(kBeamWidthRad * range_m, kRoadsideM);
    return clamped<Real>(by_range_m < by_beam_m ? by_range_m : by_beam_m, resolution_m,
                         kMaxGrowth * resolution_m);
  }

  /// The edge of the square of surface that a surfel stands for.
  [[nodiscard]] float width_m(const Surfel& surfel) const {
    return std::max(spacing_m<float>(surfel.range_m),
                    0.1F * static_cast<float>(surfel.sparseness) * resolution_m);
  }
};

}  // namespace lissom::dense
