#pragma once

#include "sensors/pixels.hpp"

namespace lissom::exports {

/// With so little loss that it does not show.
std::string as_jpeg(Pixels& picture);

}  // namespace lissom::exports
