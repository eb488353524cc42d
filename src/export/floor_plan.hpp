#pragma once

#include "export/export_map.hpp"
#include "output/output_file.hpp"

namespace lissom {

/// Draws the map from above as a PNG with a scale bar: what the cut passes through in black, and
/// what lies below it in greys.
void write_floor_plan(OutputFile& file, const SavedMap& map, const ExportOptions& options);

}  // namespace lissom
