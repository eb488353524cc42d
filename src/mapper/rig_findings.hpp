#pragma once

#include "common/remarks.hpp"
#include "mapper/trajectory_log.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

/// What the motion showed of the sensors, in a user's words. `offset_s` is added to the times.
Remarks rig_findings(const LocalMapping& local_mapping, const TrajectoryLog& log, double offset_s);

}  // namespace lissom
