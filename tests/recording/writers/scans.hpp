#pragma once

#include <string>
#include <utility>
#include <vector>

#include "recording/writers/messages.hpp"

namespace lissom::writers {

/// File names and contents: the returns (1, 2, 3) of intensity 7 and (-4, 5.5, 6) of intensity 9,
/// in every encoding of every format.
std::vector<std::pair<std::string, std::string>> two_points_in_every_encoding();

/// The cloud's first three fields, as a KITTI scan.
std::string bin_scan(const Cloud& cloud);
/// Its first three fields, its "intensity" and its "time", in point format 0, 1 or 6.
std::string las_scan(const Cloud& cloud, std::uint8_t format);
/// All its fields, as text.
std::string pcd_scan(const Cloud& cloud);

}  // namespace lissom::writers
