#pragma once

#include <nlohmann/json_fwd.hpp>

#include "geodesy/georeference.hpp"

namespace lissom::geodesy {

/// As report.json and a saved map have it.
nlohmann::ordered_json json_of(const Georeference& georeference);
/// Throws the library's exceptions if a field is missing, and Error if one makes no sense.
Georeference georeference_from(const nlohmann::ordered_json& json);

nlohmann::ordered_json json_of(const Vector3& vector);
Vector3 vector_from(const nlohmann::ordered_json& json);

}  // namespace lissom::geodesy
