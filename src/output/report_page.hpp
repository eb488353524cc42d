#pragma once

#include <string>

#include "output/map_views.hpp"
#include "output/report.hpp"

namespace lissom {

/// The text of report.html, which needs no other file and runs no script. `trajectory` is not
/// empty.
std::string as_page(const Report& report, const MapViews& views, const StateView& trajectory,
                    const StateView& odometry);

}  // namespace lissom
