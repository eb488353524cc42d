#pragma once

#include "tracking/window.hpp"

namespace lissom {

/// Whether the rig was put elsewhere between two sweeps, from interval `first_new` on, as at a
/// simulator's reset or a cut in a recording.
///
/// Floor, ceiling and a long wall may fit as before, and the rest falls where nothing is mapped, so
/// no residual shows it. But each of the two sweeps then sees through much of what the other hit,
/// which things that move cannot cause so suddenly.
bool has_leapt(const Window& window, int first_new, int slices_per_scan);

}  // namespace lissom
