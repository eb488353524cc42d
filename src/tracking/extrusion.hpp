#pragma once

#include <vector>

#include "tracking/centroids.hpp"

namespace lissom {

/// A 2D scanner sees one plane, which holds no surfaces to match and says nothing of the motion out
/// of it. If the centroids lie in one plane with the LiDAR, this completes them to the room that
/// they would outline: upright walls, and a floor parallel to that plane. All that works in 3D then
/// keeps the rig in its plane. Returns whether it did.
bool extrude_if_planar(std::vector<Centroid>& centroids, const LidarMounts& mounts = {});

}  // namespace lissom
