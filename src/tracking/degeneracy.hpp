#pragma once

#include <span>
#include <vector>

#include "tracking/plane_matcher.hpp"

namespace lissom {

/// The directions, in the map's axes, that the surfaces in view hardly constrain, as along a
/// tunnel. They are left to the motion model, as in Zhang, Kaess and Singh, "On Degeneracy of
/// Optimization-based State Estimation Problems", ICRA 2016.
struct Degeneracy {
  std::vector<Vector3> translation;
  std::vector<Vector3> rotation;
  double least_share = 0;  ///< Of the information on the position, in its weakest direction.
};

/// By the eigenvalues of the matches' information. A direction that has hardly changed since
/// `before` is kept exactly: terms that each ignore a slightly different line would together seem
/// to constrain all of them.
Degeneracy find_degeneracy(const Degeneracy& before, std::span<const PlaneMatch> matches,
                           std::span<const Observation> observations);

/// A plane that is inclined to a direction by 27° or more is no error of a normal.
constexpr double kMinRealShare = 0.45;

/// Errors of the normals give every Jacobian a slight component along a degenerate direction, and
/// thousands of them would outvote the IMU. This projects them out, and keeps only the large ones
/// of well-fitted planes. `length` is the most that the Jacobian can be.
inline Vector3 without_degenerate_part(Vector3 jacobian, double length, bool is_well_fitted,
                                       std::span<const Vector3> directions) {
  for (const Vector3& direction : directions) {
    const double along = jacobian.dot(direction);
    if (!is_well_fitted || std::abs(along) < kMinRealShare * length) jacobian -= along * direction;
  }
  return jacobian;
}

}  // namespace lissom
