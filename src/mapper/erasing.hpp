#pragma once

#include "mapper/maps.hpp"

// The new erasures of the edit log. They remove dense surfels only.

namespace lissom {

/// Fixes those that are given in the world frame to the nearest pose of the rig. They then find
/// their place again when the recording is mapped anew.
void attach_erasures(Maps& maps);

/// For a saved map with no recording, before anything deforms it.
void erase_from_saved(Maps& maps);

/// For a recording, once its dense map is finished.
void erase_from_finished(Maps& maps);

}  // namespace lissom
