#pragma once

#include <filesystem>
#include <functional>

#include "simulation/simulation.hpp"

namespace lissom::simulation {

/// Writes all of a simulation as a folder of scans, with its truth beside them. `overwrite`
/// replaces an earlier simulation, but never another recording. `on_progress` is told the seconds
/// written so far; if it throws, the folder is left as it was.
void write_recording(
    Simulation& simulation, const std::filesystem::path& folder, bool overwrite,
    const std::function<void(double)>& on_progress = [](double) {});

}  // namespace lissom::simulation
