#pragma once

#include "survey/survey.hpp"
#include "survey/track.hpp"

namespace lissom::survey {

/// Where the foot stood still for a while, though the rig may have swayed about it.
std::vector<Mark> find_rests(std::span<const Track::Stop> stops,
                             const std::optional<Vector3>& foot_in_body);

}  // namespace lissom::survey
