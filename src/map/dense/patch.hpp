#pragma once

#include <optional>
#include <span>

#include "geometry/wide_lanes.hpp"

namespace lissom::dense {

/// What a plane fit needs of a surfel.
template <typename Real>
struct alignas(4 * sizeof(Real)) Sample {
  Xyz<Real> position;
  Real weight{};      ///< Inverse variance of the position along `axis`. Across it, it is exact.
  Xyz<Real> axis;     ///< The surfel's normal, or without a plane its direction of view.
  Real min_cosine{};  ///< It belongs to no plane whose normal agrees less with its axis.
  Xyz<Real> view;     ///< Zero in a lane that holds no sample.
  Real id{};          ///< The bits of the surfel's number.
};

/// A local plane fit to the surfels round one place, with its uncertainty.
struct Patch {
  Float3 centre;
  Float3 normal;
  float variance_m2 = 0;  ///< Of the plane's height at its centre, from noise alone.
  float misfit_m2 = 0;    ///< The surface's mean square distance from it, beyond the noise.
  float spread_m2 = 0;    ///< The samples' variance in the narrower direction of the plane.
  float members = 0;

  /// The variance of the plane's height, from noise alone, at a squared distance from its centre.
  template <typename Real>
  [[nodiscard]] Real variance_at_m2(Real distance_m2) const {
    return variance_m2 + distance_m2 * (variance_m2 / spread_m2);
  }
};

/// Fits a plane by weighted PCA (Hoppe et al. 1992, as described in Mederos, Velho and de
/// Figueiredo 2003), with the samples' noise subtracted from their scatter. The inliers, or
/// members, face like `guess` and lie within `tolerance_m` of it, their own noise aside. There is
/// no plane when they are too few, lie along a line, or fill a volume.
std::optional<Patch> fit_patch(std::span<const Sample<Wide>> samples, const Patch& guess,
                               float tolerance_m);

}  // namespace lissom::dense
