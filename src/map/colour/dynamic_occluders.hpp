#pragma once

#include <vector>

#include "map/colour/bearing_grid.hpp"
#include "map/colour/depth_image.hpp"

namespace lissom::colour {

/// The LiDAR's returns from about the time of an image, seen from the camera: the nearest in each
/// cell. Unlike the map, it holds the dynamic objects.
class RangeImage {
 public:
  struct Return {
    Vector3f point = Vector3f::Zero();  ///< In the optical frame.
    float range_m = 0;                  ///< Zero where there is none.
    float apart_s = 0;                  ///< From the image's time, either way.
    bool is_of_rig = false;
  };

  explicit RangeImage(const BearingGrid& grid) : grid_(grid), returns_(grid.size()) {}

  void add(const Vector3f& point, float apart_s);
  /// Given a range image from another place, marks the returns that moved with the camera.
  void find_rig(const RangeImage& elsewhere);

  [[nodiscard]] const BearingGrid& grid() const { return grid_; }
  [[nodiscard]] const std::vector<Return>& returns() const { return returns_; }
  /// Takes those of an image with the same grid.
  void restore(std::vector<Return> returns) {
    if (returns.size() == returns_.size()) returns_ = std::move(returns);
  }

 private:
  BearingGrid grid_;
  std::vector<Return> returns_;
};

/// An occlusion mask for dynamic objects: what the range image shows in front of the map, widened
/// to the size of a person.
class DynamicOccluders {
 public:
  /// `up` is in the optical frame.
  DynamicOccluders(const RangeImage& range_image, const DepthImage& depth, const Vector3f& up);

  [[nodiscard]] bool hide(const Disc& disc) const {
    const int cell = grid_.cell_of(disc.bearing);
    return cell != BearingGrid::kOutside && disc.range_m > nearest_m_[cell];
  }

 private:
  void add_sphere(const Vector3f& centre, float radius_m);

  BearingGrid grid_;
  std::vector<float> nearest_m_;
};

}  // namespace lissom::colour
