#pragma once

#include "export/selection.hpp"

namespace lissom::exports {

/// A map for Nav2's map server: a YAML file, and its picture beside it.
void write_nav2_map(const Selection& selection, Job& job);

}  // namespace lissom::exports
