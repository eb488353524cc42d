#pragma once

#include <vector>

#include "recording/containers/container.hpp"

namespace lissom {

/// The one of these topics that the first messages show to be the scanner's own sweeps in their
/// fullest form. Null if several could be meant.
const Topic* best_cloud(Container& bag, const std::vector<const Topic*>& topics);

}  // namespace lissom
