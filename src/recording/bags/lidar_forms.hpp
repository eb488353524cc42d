#pragma once

#include <vector>

#include "recording/containers/container.hpp"

namespace lissom {

/// The fullest of these topics, if all are forms of the same sweeps: they share their frame and
/// stamps, and differ in their fields or hold the sparse second echoes. Otherwise null.
const Topic* fullest_form(Container& bag, const std::vector<const Topic*>& topics);

}  // namespace lissom
