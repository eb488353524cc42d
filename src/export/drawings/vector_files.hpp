#pragma once

#include "export/drawings/line_fitting.hpp"
#include "output/output_file.hpp"

namespace lissom::exports {

/// Release 12, which every CAD program reads. The lines are in metres, and the file in `unit_m`.
void write_dxf(OutputFile& file, std::span<const Polyline> lines, double unit_m);

/// To a round scale that fits A3, with a bar.
void write_svg(OutputFile& file, std::span<const Polyline> lines);

}  // namespace lissom::exports
