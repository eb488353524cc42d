#pragma once

#include "archive/saved_map.hpp"

namespace lissom {

using SurfelVisitor = std::function<void(std::span<const DenseSurfel>)>;

/// Passes a saved map at a coarser spacing, in bounded memory. Some batches are empty.
void visit_coarse_surfels(const SavedMap& map, double spacing_m, const SurfelVisitor& visit);

}  // namespace lissom
