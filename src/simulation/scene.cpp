#include "simulation/scene.hpp"

#include <algorithm>
#include <limits>
#include <numbers>
#include <span>
#include <utility>

namespace lissom::simulation {
namespace {

Eigen::AlignedBox3d bounds_of(std::span<const Solid> solids) {
  Eigen::AlignedBox3d bounds;
  for (const Solid& solid : solids) bounds.extend(solid.bounds());
  return bounds;
}

/// The surface area heuristic: a ray meets a box in proportion to its area.
double search_cost(std::span<const Solid> solids) {
  const Vector3 size = bounds_of(solids).sizes();
  return static_cast<double>(solids.size()) *
         (size.x() * size.y() + size.y() * size.z() + size.z() * size.x());
}

/// Reorders the solids and returns the size of the first of the two groups that cost least.
std::size_t split_cheaply(std::span<Solid> solids) {
  const auto sort_along = [&](int axis) {
    std::ranges::stable_sort(solids, {},
                             [&](const Solid& solid) { return solid.bounds().center()[axis]; });
  };
  std::vector<Solid> best_order;
  std::size_t best_count = 1;
  double least_cost = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < 3; ++axis) {
    sort_along(axis);
    for (std::size_t count = 1; count < solids.size(); ++count) {
      const double cost = search_cost(solids.first(count)) + search_cost(solids.subspan(count));
      if (cost >= least_cost) continue;
      least_cost = cost;
      best_count = count;
      best_order.assign(solids.begin(), solids.end());
    }
  }
  std::ranges::copy(best_order, solids.begin());
  return best_count;
}

/// Steps of the golden ratio make neighbouring solids differ.
float reflectivity_of(std::size_t solid) {
  return static_cast<float>(0.2 +
                            0.7 * std::fmod(static_cast<double>(solid) * std::numbers::phi, 1));
}

}  // namespace

Scene::Scene(std::vector<Solid> solids) : solids_(std::move(solids)) {
  add_node(0, solids_.size());
}

void Scene::add_node(std::size_t first, std::size_t end) {
  const std::span<Solid> solids = std::span(solids_).subspan(first, end - first);
  const std::size_t node = nodes_.size();
  nodes_.emplace_back().bounds = bounds_of(solids);
  if (solids.size() == 1) {
    nodes_[node].solid = first;
  } else {
    const std::size_t middle = first + split_cheaply(solids);
    add_node(first, middle);
    add_node(middle, end);
  }
  nodes_[node].after_children = nodes_.size();
}

template <typename Enters, typename Visit>
void Scene::search(const Enters& enters, const Visit& visit) const {
  for (std::size_t index = 0; index < nodes_.size();) {
    const Node& node = nodes_[index];
    const bool entered = enters(node.bounds);
    if (entered && node.solid) visit(*node.solid);
    index = entered ? index + 1 : node.after_children;
  }
}

std::optional<Scene::Hit> Scene::cast(const Vector3& origin, const Vector3& direction,
                                      double max_range_m) const {
  // Finite even along an axis, where infinity times zero would be undefined.
  const Eigen::Array3d slowness = direction.array().inverse().min(1e30).max(-1e30);
  double range_m = max_range_m;
  std::optional<std::size_t> nearest;
  search(
      [&](const Eigen::AlignedBox3d& bounds) {
        const Eigen::Array3d low = (bounds.min() - origin).array() * slowness;
        const Eigen::Array3d high = (bounds.max() - origin).array() * slowness;
        return std::max(low.min(high).maxCoeff(), 0.0) <=
               std::min(low.max(high).minCoeff(), range_m);
      },
      [&](std::size_t solid) {
        const std::optional<double> entry_m = solids_[solid].entry_m(origin, direction);
        if (!entry_m || *entry_m >= range_m) return;
        range_m = *entry_m;
        nearest = solid;
      });
  if (!nearest) return std::nullopt;
  return Hit{range_m, reflectivity_of(*nearest)};
}

double Scene::signed_distance_m(const Vector3& point) const {
  double least_m = std::numeric_limits<double>::infinity();
  search(
      [&](const Eigen::AlignedBox3d& bounds) {
        return bounds.exteriorDistance(point) <= std::max(least_m, 0.0);
      },
      [&](std::size_t solid) {
        least_m = std::min(least_m, solids_[solid].signed_distance_m(point));
      });
  return least_m;
}

}  // namespace lissom::simulation
