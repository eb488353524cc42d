#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

/// A folder with a deskewed scan in each file, in the LiDAR's frame, and their poses.
void write_scan_folder(const Selection& selection, Job& job);

}  // namespace lissom::exports
