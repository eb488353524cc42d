#pragma once

#include <optional>
#include <vector>

#include "simulation/solid.hpp"

namespace lissom::simulation {

/// Solids in a hierarchy of bounding boxes, so that a query visits few of them.
class Scene {
 public:
  struct Hit {
    double range_m = 0;
    float reflectivity = 0;  ///< From 0 to 1; each solid has its own.
  };

  /// Needs at least one solid.
  explicit Scene(std::vector<Solid> solids);

  /// The first surface along the unit `direction`.
  [[nodiscard]] std::optional<Hit> cast(const Vector3& origin, const Vector3& direction,
                                        double max_range_m) const;
  /// From the nearest surface. Negative inside: the depth in the solid that holds it deepest.
  [[nodiscard]] double signed_distance_m(const Vector3& point) const;

 private:
  /// Nodes lie in depth-first order, so a search needs no stack.
  struct Node {
    Eigen::AlignedBox3d bounds;
    std::size_t after_children = 0;
    std::optional<std::size_t> solid;  ///< Only in a leaf.
  };

  void add_node(std::size_t first, std::size_t end);
  template <typename Enters, typename Visit>
  void search(const Enters& enters, const Visit& visit) const;

  std::vector<Solid> solids_;
  std::vector<Node> nodes_;
};

}  // namespace lissom::simulation
