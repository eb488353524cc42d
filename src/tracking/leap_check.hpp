#pragma once

#include <optional>

#include "tracking/window.hpp"

namespace lissom {

/// The first interval after the rig was put elsewhere, as at a simulator's reset or a cut in a
/// recording. Only the scans that end after `first_new` are tested.
///
/// Floor, ceiling and a long wall may fit as before, and the rest falls where nothing is mapped, so
/// no residual shows it. But each of the two sweeps then sees through much of what the other hit,
/// which things that move cannot cause so suddenly.
std::optional<int> find_leap(const Window& window, int first_new, int slices_per_scan);

}  // namespace lissom
