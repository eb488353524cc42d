#pragma once

#include <optional>
#include <span>

#include "geometry/pose.hpp"

namespace lissom::dense {

/// What a plane fit needs of a surfel.
struct Sample {
  Vector3f position;
  float variance_m2 = 0;  ///< Of the position along `axis`; across it, the position is exact.
  Vector3f axis;          ///< The surfel's normal, or without a plane its direction of view.
  float weight = 0;       ///< 1 / variance_m2.
  Vector3f view;
  float min_cosine = 0;  ///< It belongs to no plane whose normal agrees less with its axis.
};

/// A plane that fits the surfels round one place, and how far it can be trusted.
struct Patch {
  Vector3f centre;
  Vector3f normal;
  float variance_m2 = 0;  ///< Of the plane's height at its centre, from noise alone.
  float misfit_m2 = 0;    ///< The surface's mean square distance from it, beyond the noise.
  float spread_m2 = 0;    ///< The samples' variance in the narrower direction of the plane.
  int members = 0;

  /// Whether a sample could be of this plane's surface, were it near enough.
  [[nodiscard]] bool faces(const Sample& sample) const {
    return normal.dot(sample.view) > 0 && normal.dot(sample.axis) > sample.min_cosine;
  }
};

/// Fits a plane to those samples that face like `guess` and lie within `slack_m` of it, their own
/// noise aside. There is none when they are too few, along a line, or fill a volume.
std::optional<Patch> fit_patch(std::span<const Sample> samples, const Patch& guess, float slack_m);

}  // namespace lissom::dense
