#pragma once

#include "export/drawings/cut.hpp"

namespace lissom::exports {

/// An orthoimage of what lies beyond the cut, or the heights of that, or those of the ground, as a
/// GeoTIFF.
void write_raster(OutputFile& file, const Selection& selection, const Cut& cut, Job& job);

}  // namespace lissom::exports
