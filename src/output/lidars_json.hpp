#pragma once

#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "sensors/lidar_calibration.hpp"

namespace lissom {

/// The `lidars` of a report's calibration. One that was not used is listed without a pose.
nlohmann::ordered_json lidars_as_json(const std::vector<LidarCalibration>& lidars,
                                      const Pose& body_from_first);
/// None from a report that lists none. Throws the JSON library's exceptions.
std::vector<LidarCalibration> lidars_in(const nlohmann::json& report);

}  // namespace lissom
