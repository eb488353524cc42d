#pragma once

#include "simulation/random.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scene.hpp"

namespace lissom::simulation {

struct Ray {
  double time_s = 0;
  Vector3 origin;
  Vector3 direction;  ///< Of unit length.
};

/// Where the ray ends, if not at `in_world`. Its range is the length of its whole way.
std::optional<Scene::Hit> disturbed(const Disturbances& disturbances, const Scene& scene,
                                    const Ray& ray, const std::optional<Scene::Hit>& in_world,
                                    Random& random);

}  // namespace lissom::simulation
