#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

/// A folder for Autoware's map loader. In a CRS, the selection is in the local UTM zone.
void write_autoware_map(const Selection& selection, Job& job);

}  // namespace lissom::exports
