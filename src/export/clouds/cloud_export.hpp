#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

/// The surfels, or with a recording its returns, as one file or as a folder of tiles.
void write_cloud(const Selection& selection, Job& job);

}  // namespace lissom::exports
