#pragma once

#include <string>

#include "output/map_views.hpp"
#include "output/report.hpp"

namespace lissom {

/// accuracy.html: the statement of accuracy of a map that is tied to the Earth or to a site.
std::string as_accuracy_page(const Report& report, const MapView& plan,
                             const StateView& trajectory);

}  // namespace lissom
