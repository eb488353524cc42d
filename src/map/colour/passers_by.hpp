#pragma once

#include <vector>

#include "map/colour/depth_image.hpp"
#include "map/colour/sight_grid.hpp"

namespace lissom::colour {

/// What the LiDAR met at about the time of an image: the nearest return in each direction.
class Glimpse {
 public:
  struct Echo {
    Vector3f point = Vector3f::Zero();  ///< In the optical frame.
    float range_m = 0;                  ///< Zero where there is none.
    float apart_s = 0;                  ///< From the image's time, either way.
    bool is_of_rig = false;
  };

  explicit Glimpse(const SightGrid& grid) : grid_(grid), echoes_(grid.size()) {}

  void add(const Vector3f& point, float apart_s);
  /// Given a glimpse from another place, marks the echoes that have moved along with the camera.
  void find_rig(const Glimpse& elsewhere);

  [[nodiscard]] const SightGrid& grid() const { return grid_; }
  [[nodiscard]] const std::vector<Echo>& echoes() const { return echoes_; }

 private:
  SightGrid grid_;
  std::vector<Echo> echoes_;
};

/// Where an image shows things that the LiDAR met then, and that the map does not hold.
class PassersBy {
 public:
  /// `up` is in the optical frame.
  PassersBy(const Glimpse& glimpse, const DepthImage& depth, const Vector3f& up);

  [[nodiscard]] bool hide(const Disc& disc) const {
    const int cell = grid_.cell_of(disc.bearing);
    return cell != SightGrid::kOutside && disc.range_m > nearest_m_[cell];
  }

 private:
  void add_sphere(const Vector3f& centre, float radius_m);

  SightGrid grid_;
  std::vector<float> nearest_m_;
};

}  // namespace lissom::colour
