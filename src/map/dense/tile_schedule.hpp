#pragma once

#include <functional>
#include <span>

#include "map/dense/tile.hpp"

namespace lissom::dense {

/// Does `work` on each neighbourhood, in parallel. Two whose centres touch take turns, in an order
/// that depends only on their keys. Others share no block of surfels, so their order is no matter.
void work_on(std::span<const Neighbourhood> neighbourhoods,
             const std::function<void(const Neighbourhood&)>& work);

}  // namespace lissom::dense
