#pragma once

#include "export/drawings/cut.hpp"

namespace lissom::exports {

/// What the cut passes through, as straight lines, in the format of the file's ending: DXF or SVG.
void write_line_drawing(OutputFile& file, const Selection& selection, const Cut& cut, Job& job);

}  // namespace lissom::exports
