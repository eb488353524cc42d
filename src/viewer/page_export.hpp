#pragma once

#include "archive/saved_map.hpp"
#include "export/export_options.hpp"
#include "viewer/json.hpp"

namespace lissom::viewer {

/// An export that the page asks for. It names no path, and gives its places in the world frame.
struct PageExport {
  /// The output is new, and lies in `folder`. Throws UsageError.
  PageExport(const Json& request, const std::filesystem::path& folder, const std::string& name);

  /// Takes the request's box, section and cut to the export's frame, and writes it.
  void write(const std::filesystem::path& result);

  std::filesystem::path output;
  ExportOptions options;

 private:
  Json request_;
};

}  // namespace lissom::viewer
