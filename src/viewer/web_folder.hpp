#pragma once

#include "export/export_options.hpp"

namespace lissom::viewer {

/// As export_result(), and for the format "web": the viewer and the map, as static files.
void export_anything(const std::filesystem::path& result, const std::filesystem::path& output,
                     const ExportOptions& options);

}  // namespace lissom::viewer
