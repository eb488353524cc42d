#pragma once

#include <cstdint>

#include "export/export_options.hpp"

namespace lissom::exports {

/// What an export gives. They are bits, so that a rule can name several.
enum Product : std::uint16_t {
  kCloud = 1U << 0U,
  kMesh = 1U << 1U,
  kPicture = 1U << 2U,
  kDrawing = 1U << 3U,
  kRaster = 1U << 4U,
  kGrid = 1U << 5U,
  kTum = 1U << 6U,
  kKitti = 1U << 7U,
  kColmap = 1U << 8U,
  kAutoware = 1U << 9U,
  kScans = 1U << 10U,
  kWeb = 1U << 11U,  ///< The viewer writes it.
};

/// In lower case. That of "a.copc.laz" is ".copc.laz".
std::string ending_of(const std::filesystem::path& file);

/// The same file with something put before its ending.
std::filesystem::path with_suffix(const std::filesystem::path& file, const std::string& suffix);

/// The file's name without its ending.
std::filesystem::path folder_of_tiles(const std::filesystem::path& file);

/// What to tell the user of where an export is: a file, a folder, or a pattern of names.
std::filesystem::path saved_as(const std::filesystem::path& file, const ExportOptions& options);

/// Throws UsageError if the name is of no format, or an option is not for that one.
Product product_of(const std::filesystem::path& file, const ExportOptions& options);

/// Throws UsageError if it is finer than the map's own.
void check_resolution(double finest_m, std::optional<double> asked_m);

/// The numbers of an option, given in place or in a file. Throws UsageError.
std::vector<double> numbers_of(const char* flag, const std::string& text_or_file);

}  // namespace lissom::exports
