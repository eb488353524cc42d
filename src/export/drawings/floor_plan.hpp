#pragma once

#include "export/drawings/cut.hpp"

namespace lissom::exports {

/// Draws the map from above as a PNG with a scale bar: what the cut passes through in black, and
/// what lies below it in greys.
void write_floor_plan(OutputFile& file, const Selection& selection, const Cut& cut, Job& job);

}  // namespace lissom::exports
