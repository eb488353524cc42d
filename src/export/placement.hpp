#pragma once

#include "export/request.hpp"
#include "export/selection.hpp"

namespace lissom::exports {

/// The frame that the options ask for. Without a map, it cannot be squared or set on its floor.
Frame frame_for(Product product, const std::optional<Georeference>& georeference,
                const SavedMap* map, Job& job);

}  // namespace lissom::exports
