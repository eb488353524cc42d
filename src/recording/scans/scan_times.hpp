#pragma once

#include <cstdint>
#include <vector>

#include "recording/io/folders.hpp"
#include "recording/stamps.hpp"
#include "recording/warnings.hpp"

namespace lissom {

/// Stands for a time that could not be read. It is earlier than any stamp.
constexpr std::int64_t kNoStampNs = -kMaxStampNs - 1;

/// Reads one time a line, as a number or as a date and time, and gives one to each scan: in
/// order or, where scans are missing, by the number in its name. Throws Error if neither fits.
std::vector<std::int64_t> times_for(const std::vector<Path>& scans, const Path& times_file,
                                    Warnings& warnings);

/// From a file whose lines name their scans. Empty if it is no such file.
std::vector<std::int64_t> times_by_name(const std::vector<Path>& scans, const Path& times_file,
                                        Warnings& warnings);

/// The times that the files are named after. Empty if their names only count them.
std::vector<std::int64_t> times_in_names(const std::vector<Path>& files, Warnings& warnings);

}  // namespace lissom
