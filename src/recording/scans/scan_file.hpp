#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "recording/points/point_table.hpp"

namespace lissom {

/// Parses a whole .bin, .pcd or .ply file, or a .txt scan of KITTI's unsynchronised drives.
/// The table refers to `content` or to `scratch`. Throws Malformed.
PointTable parse_scan(const std::filesystem::path& name, Bytes content, std::string& scratch);

PointTable parse_pcd(Bytes content, std::string& scratch);
PointTable parse_ply(Bytes content, std::string& scratch);

/// Reads `count` points, each one number for each of `names`.
PointTable parse_text_points(Bytes text, std::uint64_t count, const std::vector<std::string>& names,
                             std::string& scratch);

void append_double(std::string& bytes, double value);

/// A header's count. Throws Malformed for anything else.
std::uint32_t count_in(std::string_view word);

}  // namespace lissom
