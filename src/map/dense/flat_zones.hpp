#pragma once

#include <array>

#include "map/dense/return_sampler.hpp"
#include "map/dense/workspace.hpp"

namespace lissom::dense {

/// A zone of a tile in which all surfels that face the sensor lie on one well-known plane.
struct FlatZone {
  Float3 point;
  float variance_m2 = 0;
  Float3 normal;  ///< Zero if the zone is not flat.
  float tilt_deg = 0;
  Box bounds = {};  ///< Of its surfels. Beyond them, the surface may end or bend.
};

using FlatZones = std::array<FlatZone, kZones>;

/// Judges each zone of the workspace's own tile, as it is seen from `sensor`.
void find_flat_zones(const Model& model, Workspace& workspace, const Float3& sensor,
                     FlatZones& zones);

}  // namespace lissom::dense
