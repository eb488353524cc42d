#pragma once

#include <optional>

#include "tracking/adaptive_resolution.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// Tests whether the view allows the motion that the window has found.
///
/// The window's planes are fitted to its own observations, so a velocity that the IMU has wrong
/// smears the surfaces that could correct it, and nothing seems amiss. This aligns the last two
/// full scans with each other alone, also starting from rest. It returns what must be added to the
/// velocity, if another fits them far better. Each scan has so many slices with returns. Unless
/// there is a `doubt`, it gives up early on scans that fit in every direction.
std::optional<Vector3> find_velocity_error(const Window& window, int slices_per_scan,
                                           const AdaptiveResolution& resolution, bool doubt);

}  // namespace lissom
