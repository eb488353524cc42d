#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "recording/points/point_table.hpp"

namespace lissom {

constexpr Bytes kLasMagic = "LASF";

constexpr std::array<std::string_view, 6> kScanExtensions{".pcd", ".ply", ".bin",
                                                          ".las", ".laz", ".e57"};

/// Parses a whole .bin, .pcd, .ply or .las file, or a .txt scan of KITTI's unsynchronised drives.
/// The table refers to `content` or to `scratch`. Throws Malformed.
PointTable parse_scan(const std::filesystem::path& name, Bytes content, std::string& scratch);

PointTable parse_pcd(Bytes content, std::string& scratch);
PointTable parse_ply(Bytes content, std::string& scratch);
PointTable parse_las(Bytes content, std::string& scratch);

/// Whether a file's first 128 bytes are those of a compressed LAS file.
bool is_laz(Bytes start);

/// Reads `count` lines, each one number for each of `names`. A line that is not costs its point.
PointTable parse_text_points(Bytes text, std::uint64_t count, const std::vector<std::string>& names,
                             std::string& scratch);

void append_double(std::string& bytes, double value);

/// A header's count. Throws Malformed for anything else.
std::uint32_t count_in(std::string_view word);

}  // namespace lissom
