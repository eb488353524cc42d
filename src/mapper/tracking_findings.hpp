#pragma once

#include <vector>

#include "mapper/mapper.hpp"
#include "mapper/maps.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

/// Where tracking was weak or lost, and what it found of the rig, in a user's words. Times are told
/// as `from_s` at the first sweep, so that they can be given to --from.
Remarks tracking_findings(const LocalMapping& local_mapping, const Maps& maps, double from_s);

/// The stretches that those tell of, and any that they only count.
std::vector<WeakStretch> list_weak_stretches(const LocalMapping& local_mapping, const Maps& maps);

}  // namespace lissom
