#pragma once

#include "archive/saved_map.hpp"
#include "viewer/json.hpp"

namespace lissom::viewer {

/// A map's fixes and control points with their residuals, and its coordinate system as a table that
/// a page can interpolate with no PROJ. Places are in the world frame, and times count from
/// `first_ns`.
Json survey_facts(const SavedMap& map, std::int64_t first_ns);

}  // namespace lissom::viewer
