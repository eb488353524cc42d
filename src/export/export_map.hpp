#pragma once

#include "archive/saved_map.hpp"
#include "export/export_options.hpp"

namespace lissom {

/// Writes a map in the format that the file's ending or the options name (docs/exports.md), in
/// bounded memory. All of it appears, or nothing.
void export_map(const SavedMap& map, const std::filesystem::path& file,
                const ExportOptions& options = {});

/// The same for a path. A result folder without a saved map still has a trajectory to give.
void export_result(const std::filesystem::path& result, const std::filesystem::path& file,
                   const ExportOptions& options);

}  // namespace lissom
