#pragma once

#include "adjustment/association.hpp"

namespace lissom::refine {

using adjustment::Association;
using adjustment::BatchProblem;
using adjustment::Heartbeat;

/// Whether the problem's poses can be those of its sweeps. The right poses give far sharper
/// surfaces than the same poses shaken do, be the place a hall or a wood. Wrong ones have little to
/// lose. The problem is as it was afterwards, unless `heartbeat` throws.
bool fits_its_poses(BatchProblem& problem, const Association& matched, const Heartbeat& heartbeat);

/// Whether the solution still has the motion that it began with, second by second. A few wrong
/// poses can pass for right ones, but the sweeps and the IMU then pull them far.
bool keeps_its_motion(const std::vector<Knot>& before, const std::vector<Knot>& after);

}  // namespace lissom::refine
