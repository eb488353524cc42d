#pragma once

#include <optional>
#include <string>
#include <vector>

#include "recording/io/folders.hpp"
#include "recording/warnings.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

struct GnssLog {
  std::string format;
  std::vector<Fix> fixes;  ///< The epochs that have a position, in the file's order.
};

/// Whether its first lines are those of NMEA, of an RTKLIB solution or of a table of fixes.
bool is_gnss_log(const Path& file);

/// Throws Error, with the cause, if it is none of those or has no fix.
GnssLog read_gnss_log(const Path& file, Warnings& warnings);

}  // namespace lissom
