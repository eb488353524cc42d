#pragma once

#include <filesystem>
#include <functional>

#include "simulation/simulation.hpp"

namespace lissom::simulation {

/// Writes all of a simulation as a folder of scans, with its truth beside them. `overwrite`
/// replaces an earlier simulation, but never another recording. `go_on` is told the seconds written
/// so far; if it returns false, so does this, and the folder is left as it was.
bool write_recording(Simulation& simulation, const std::filesystem::path& folder, bool overwrite,
                     const std::function<bool(double)>& go_on);

}  // namespace lissom::simulation
