#pragma once

#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

/// Removes returns that lie just where one stored shortly before them does. A scanner that gives
/// two echoes a beam repeats the first when there is no second, and that is no new measurement.
void drop_repeated_echoes(std::vector<LidarReturn>& returns);

}  // namespace lissom
