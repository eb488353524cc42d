#pragma once

#include "mapper/lidars/rig_lidars.hpp"
#include "mapper/maps.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

/// Tracks and maps all that `local_mapping` has ready. It tracks against `maps.sparse`.
void slam_step(LocalMapping& local_mapping, RigLidars& lidars, Maps& maps);

/// The step's second half alone, for intervals whose poses are known already.
void update_maps(WindowOutput output, Maps& maps);

}  // namespace lissom
