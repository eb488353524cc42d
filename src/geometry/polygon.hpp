#pragma once

#include <Eigen/Core>
#include <span>

namespace lissom {

/// By the even-odd rule, so the polygon may be concave or cross itself.
inline bool is_inside(std::span<const Eigen::Vector2d> polygon, const Eigen::Vector2d& point) {
  bool is_odd = false;
  for (std::size_t i = 0, before = polygon.size() - 1; i < polygon.size(); before = i++) {
    const Eigen::Vector2d from = polygon[before] - point;
    const Eigen::Vector2d to = polygon[i] - point;
    if ((from.y() > 0) != (to.y() > 0) && (from.x() * to.y() > from.y() * to.x()) == (to.y() > 0))
      is_odd = !is_odd;
  }
  return is_odd;
}

}  // namespace lissom
