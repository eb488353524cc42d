#pragma once

#include <memory>

#include "map/colour/passers_by.hpp"
#include "map/colour/sight_grid.hpp"
#include "sensors/pixels.hpp"
#include "sensors/projection.hpp"

namespace lissom::colour {

/// What follows from a camera's lens, which must have no fault.
struct Optics {
  explicit Optics(const Lens& lens);

  Projection projection;
  SightGrid fine;    ///< For the map's depth.
  SightGrid coarse;  ///< For the LiDAR's returns.
  double focal_in_widths;
  double useful_width;  ///< An image's finer detail is lost on any surfel.
};

/// An image, and all that is known of the instant when it was taken.
struct Shot {
  std::shared_ptr<const Optics> optics;
  Pose map_from_camera;
  Vector3f up;  ///< In the optical frame.
  float turn_rad_s = 0;
  Glimpse glimpse;
  Pixels pixels;
};

}  // namespace lissom::colour
