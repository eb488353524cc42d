#pragma once

#include <array>
#include <cstdint>

#include "geometry/pose.hpp"

namespace lissom {

/// A disc of the dense map, as users receive it.
struct DenseSurfel {
  Vector3 position;
  Vector3f normal;  ///< Unit length, toward the side from which the surface was seen.
  float radius_m = 0;
  float sigma_m = 0;        ///< Standard deviation of the position along the normal.
  std::uint32_t count = 0;  ///< Returns fused.
  float intensity = 0;
  float time_s = 0;                   ///< When it was last seen, since the start.
  std::array<std::uint8_t, 3> rgb{};  ///< 0 0 0 only when no camera has seen it.
  /// It may be of something that moved, or a reflection, but too little showed that to remove it.
  bool is_doubtful = false;
};

}  // namespace lissom
