#pragma once

#include <span>

namespace lissom::colour {

/// An image's brightness at a surfel that has a colour already.
struct Comparison {
  float rim = 0;        ///< The squared bearing: 0 on the camera's axis, 1 at the image's corner.
  float log_ratio = 0;  ///< Of the image's brightness to the surfel's.
  float weight = 0;
};

/// How much brighter than the map an image is, as the logarithm `centre − falloff · rim`.
struct Brightness {
  float centre = 0;
  float falloff = 0;
};

/// Learns how a lens darkens toward its rim, and finds each image's exposure beside that.
class Exposure {
 public:
  /// Takes one image's comparisons, and returns what to take out of it.
  Brightness adapt(std::span<const Comparison> comparisons);

 private:
  float falloff_ = 0;
  int images_ = 0;
};

}  // namespace lissom::colour
