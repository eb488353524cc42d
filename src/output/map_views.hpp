#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "map/dense_surfel.hpp"
#include "sensors/state_view.hpp"

namespace lissom {

/// An even share of a map's surfels: enough to draw it, whatever its size.
class MapSample {
 public:
  struct Point {
    Vector3f position;
    Vector3f normal;
  };

  /// Of a map of so many surfels.
  explicit MapSample(std::size_t surfels);
  void add(std::span<const DenseSurfel> surfels);
  [[nodiscard]] const std::vector<Point>& points() const { return points_; }

 private:
  std::size_t stride_;
  std::size_t next_ = 0;  ///< In the next batch.
  std::vector<Point> points_;
};

/// A picture as if by X-rays: surfaces that are seen edge on are dark, and others faint.
struct MapView {
  Eigen::Matrix<double, 2, 3> axes = Eigen::Matrix<double, 2, 3>::Identity();  ///< Right and down.
  Eigen::Vector2d corner_m = Eigen::Vector2d::Zero();  ///< The upper left, along those axes.
  double pixel_m = 1;
  int width = 0;
  int height = 0;
  std::string png;  ///< Empty without surfels.

  [[nodiscard]] Eigen::Vector2d pixel_of(const Vector3& place) const {
    return (axes * place - corner_m) / pixel_m;
  }
};

/// Both have one scale, and are turned so that most walls run along their edges.
struct MapViews {
  MapView plan;
  MapView side;
};

MapViews draw_views(const MapSample& sample, const StateView& trajectory);

}  // namespace lissom
