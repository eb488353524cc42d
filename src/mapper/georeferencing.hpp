#pragma once

#include "mapper/maps.hpp"

// How the maps are handed to the surveyor, once the recording has ended.

namespace lissom {

survey::Survey survey_of(const Maps& maps);

/// Turns the pins of the edits into marks, before anything moves the places that they name. One
/// that cannot be is among the refusals.
void set_pins(Maps& maps);

/// Ties the map by its survey, if it has one. A later call solves it again.
std::optional<survey::Tied> tie_to_survey(Maps& maps);

/// Which saved submaps lie within reach of one of these fixes. Empty if that cannot be told.
std::vector<bool> saved_near(const Maps& maps, std::span<const Fix> fixes, double more_m = 0);

}  // namespace lissom
