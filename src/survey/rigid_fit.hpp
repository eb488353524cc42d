#pragma once

#include <span>

#include "survey/tie.hpp"

namespace lissom::survey {

/// The rigid motion that takes one segment's ties to their places, whatever a few wild ones say. It
/// keeps `up` upright, unless that is zero. Nothing if they all lie at one spot.
std::optional<Pose> fit_rigidly(std::span<const Tie> ties, int segment, const Vector3& up);

/// Axis by axis. There must be one.
Vector3 median_point(std::span<const Vector3> points);

}  // namespace lissom::survey
