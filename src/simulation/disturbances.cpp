#include "simulation/disturbances.hpp"

namespace lissom::simulation {
namespace {

constexpr float kMoverReflectivity = 0.4F;
constexpr float kSmokeReflectivity = 0.05F;
constexpr double kSmokeBlindM = 0.5;
constexpr double kFarthestReflectionM = 100;

/// Infinite for a miss.
double range_to(const Eigen::AlignedBox3d& box, const Ray& ray) {
  const Eigen::Array3d to_min = (box.min() - ray.origin).array() / ray.direction.array();
  const Eigen::Array3d to_max = (box.max() - ray.origin).array() / ray.direction.array();
  const double enters_m = to_min.min(to_max).maxCoeff();
  return enters_m > 0 && enters_m <= to_min.max(to_max).minCoeff() ? enters_m : HUGE_VAL;
}

}  // namespace

std::optional<Scene::Hit> disturbed(const Disturbances& disturbances, const Scene& scene,
                                    const Ray& ray, const std::optional<Scene::Hit>& in_world,
                                    Random& random) {
  std::optional<Scene::Hit> end;
  double nearest_m = in_world ? in_world->range_m : HUGE_VAL;
  for (const auto& [pane, share] : disturbances.reflectors) {
    const double range_m = range_to(pane, ray);
    if (range_m >= nearest_m || random.uniform(0, 1) >= share) continue;
    Eigen::Index axis = 0;
    pane.sizes().minCoeff(&axis);
    Vector3 onward = ray.direction;
    onward[axis] *= -1;
    nearest_m = range_m;
    end = scene.cast(ray.origin + range_m * ray.direction, onward, kFarthestReflectionM)
              .value_or(Scene::Hit{HUGE_VAL});
    end->range_m += range_m;
  }
  const auto offer = [&](double range_m, float reflectivity) {
    if (range_m >= nearest_m) return;
    nearest_m = range_m;
    end = {range_m, reflectivity};
  };
  for (const auto& [box, velocity_m_s, keeps_pace] : disturbances.movers) {
    const Vector3 moved = ray.time_s * velocity_m_s + (keeps_pace ? ray.origin : Vector3::Zero());
    offer(range_to(box.translated(moved), ray), kMoverReflectivity);
  }
  if (ray.time_s >= disturbances.smoke_from_s && ray.time_s < disturbances.smoke_to_s) {
    offer(kSmokeBlindM - disturbances.smoke_reach_m * std::log1p(-random.uniform(0, 1)),
          kSmokeReflectivity);
  }
  return end;
}

}  // namespace lissom::simulation
