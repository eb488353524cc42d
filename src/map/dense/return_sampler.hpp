#pragma once

#include <array>
#include <cstdint>

#include "geometry/lanes.hpp"

namespace lissom::dense {

/// A tile is cut into patches of space of this many along an edge, each with about 64 surfels of a
/// flat surface. They cache planes, and set the rate at which returns are sampled.
constexpr int kZonesPerEdge = 8;
constexpr int kZones = kZonesPerEdge * kZonesPerEdge * kZonesPerEdge;

/// Along one axis, from a coordinate in edges of the tile.
template <typename Real>
auto zone_step(Real in_tile) {
  constexpr float kSteps = kZonesPerEdge;
  return __builtin_convertvector(clamped<Real>(kSteps * in_tile, 0, kSteps - 1),
                                 decltype(in_tile < 0));
}
template <typename Integer>
Integer zone_number(Integer x, Integer y, Integer z) {
  return (z * kZonesPerEdge + y) * kZonesPerEdge + x;
}
inline int zone_of(Floats in_tile) {
  const Integers steps = zone_step(in_tile);
  return zone_number(steps[0], steps[1], steps[2]);
}

/// Skips returns in the zones of a tile whose surfels have converged, and would learn little.
struct ReturnSampler {
  struct Zone {
    std::uint8_t period = 1;   ///< One return in about so many is fused.
    std::uint8_t skipped = 0;  ///< Since the last that was.
  };
  std::array<Zone, kZones> zones;
};

}  // namespace lissom::dense
