#pragma once

#include "recording/scans/scan_set.hpp"

namespace lissom {

/// Streams an imu.csv, whose columns are found by its header. Throws Error if they cannot be.
ImuReader open_imu_table(const Path& file);

}  // namespace lissom
