#pragma once

#include "recording/bags/bag_plan.hpp"

namespace lissom {

/// Chooses the topic of the fixes, if there is one, and finds its antenna on /tf.
void plan_gnss(BagPlan& plan, Container& bag, const Settings::Gnss& settings, Warnings& warnings);

}  // namespace lissom
