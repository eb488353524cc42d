#pragma once

#include <optional>
#include <vector>

#include "recording/scans/scan_set.hpp"

namespace lissom {

/// The one sequence or drive below a KITTI data set's root or a day's folder; else `folder`.
/// Throws Error if there are several.
Path kitti_recording_in(const Path& folder);

/// Nothing unless the folder is a drive of the KITTI raw data.
std::optional<ScanSet> find_kitti_raw(const Path& drive);

bool named_as_kitti_odometry(const std::vector<Path>& scans);

}  // namespace lissom
