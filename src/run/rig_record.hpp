#pragma once

#include <nlohmann/json_fwd.hpp>

#include "output/report.hpp"

// What a result folder knows of its rig and of how it was read, and its saved map does not.
namespace lissom {

/// Of report.json's `tracking`. Throws the library's exceptions if that is not whole.
TrackingRecord tracking_from(const nlohmann::json& fields);

/// Of the folder's calibration.toml, if it has one. Throws UsageError if that is wrong.
std::optional<Intrinsics> intrinsics_in(const std::filesystem::path& folder);

/// For a result that is made from the map in that folder alone.
void inherit_rig_record(const std::filesystem::path& folder, Report& report);

}  // namespace lissom
