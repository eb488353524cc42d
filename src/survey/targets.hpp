#pragma once

#include <functional>
#include <span>
#include <vector>

#include "map/dense_surfel.hpp"

namespace lissom::survey {

struct Target {
  Vector3 centre;
  float time_s = 0;  ///< As its surfels have it.
};

using SurfelSource = std::function<void(const std::function<void(std::span<const DenseSurfel>)>&)>;

/// Reflective targets: among the map's brightest places, the flat discs or squares of 8 cm to 1 m
/// that are brighter than what is round them. A centre is that of the outline, which does not
/// depend on where the surfels are dense. It reads the surfels twice.
std::vector<Target> find_targets(const SurfelSource& surfels, double resolution_m);

}  // namespace lissom::survey
