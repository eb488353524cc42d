#pragma once

#include <memory>

#include "recording/scans/scan_set.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Reads scan files together with the IMU samples beside them.
std::unique_ptr<Source> open_scans(ScanSet set, const Settings& settings, Warnings& warnings);

}  // namespace lissom
