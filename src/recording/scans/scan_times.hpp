#pragma once

#include <cstdint>
#include <vector>

#include "recording/io/folders.hpp"

namespace lissom {

/// Reads one time a line: a number of seconds, or a date and time in UTC.
std::vector<std::int64_t> read_times(const Path& file);

/// One of `times_ns` for each scan: in order or, where scans are missing, by the number in its
/// name. Throws Error if neither fits.
std::vector<std::int64_t> times_for(const std::vector<Path>& scans,
                                    std::vector<std::int64_t> times_ns, const Path& times_file);

/// The times that the files are named after. Empty if their names only count them.
std::vector<std::int64_t> times_in_names(const std::vector<Path>& files);

}  // namespace lissom
