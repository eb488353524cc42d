#include "run/unjudged_maps.hpp"

#include <fmt/core.h>

#include "archive/chunk_file.hpp"
#include "output/report.hpp"

namespace lissom {

Remarks remarks_on_unjudged(const std::filesystem::path& map) {
  Remarks remarks;
  if (SavedMap(map).summary().accuracy) return remarks;
  const std::filesystem::path file = archive::map_file_in(map);
  if (const auto findings = file.filename() == "map.lissom"
                                ? read_findings(file.parent_path() / "report.json")
                                : std::nullopt) {
    for (const ResultFinding& finding : *findings) quote(finding, remarks.findings);
  } else {
    remarks.notes.push_back(
        fmt::format("{} is of format 1 and has no report.json beside it, so nothing is known of "
                    "how it was tracked.",
                    map.string()));
  }
  return remarks;
}

}  // namespace lissom
