#pragma once

#include <optional>
#include <span>

#include "loops/facets.hpp"

namespace lissom::loops {

/// The facet of the grid that most likely shows the same surface, or null. It faces the same way,
/// and lies within about half a cell.
const Facet* counterpart(const Facet& facet, const FacetGrid& grid);

/// The distance between the surfaces of two such facets. Their mean normal makes it true on a
/// curved surface too.
inline double gap_m(const Facet& facet, const Facet& other) {
  return (facet.normal + other.normal).normalized().dot(facet.position - other.position);
}

/// The slope of a gap by a turn about `pivot`, in radians times `arm_m`, and by a shift.
inline Vector6 gap_slope(const Facet& facet, const Vector3& pivot, double arm_m) {
  Vector6 slope;
  slope << (facet.position - pivot).cross(facet.normal) / arm_m, facet.normal;
  return slope;
}

/// Robust point-to-plane ICP: the motion that lays the facets on the grid's, from a guess that is
/// at most `error_m` off. Nothing when too few find a counterpart.
std::optional<Pose> align(std::span<const Facet> facets, const FacetGrid& grid, Pose guess,
                          double error_m);

}  // namespace lissom::loops
