#pragma once

#include <span>

#include "survey/tie.hpp"

namespace lissom::survey {

/// A fix's error is much the same for this long, so all the fixes of such a time count as one.
constexpr double kFixMemoryS = 20;

/// Sets the shares of one receiver's fixes, which are in order.
void share_out(std::span<Tie> fixes);

/// Sets the sigmas of the fixes from their residuals: variance component estimation, with one
/// factor for each class on the larger of a fix's claim and its scatter. Returns the cost of those
/// sigmas and of how unusual the factors are, in nats.
double learn_fix_noise(std::span<Tie> ties);

}  // namespace lissom::survey
