#include "output/lidars_json.hpp"

#include <array>
#include <nlohmann/json.hpp>

namespace lissom {
namespace {

/// Calls `visit` with the name and the member of each that a replay needs.
template <typename Known, typename Visit>
void visit_intrinsics(Known& known, const Visit& visit) {
  visit("laser_range_m", known.laser_range_m);
  visit("laser_elevation_rad", known.laser_elevation_rad);
  visit("laser_azimuth_rad", known.laser_azimuth_rad);
  visit("beam_field_rad", known.beam_field_rad);
  visit("encoder_rad", known.encoder_rad);
  visit("slant_m", known.slant_m);
  visit("brightness_m", known.brightness_m);
  visit("usual_intensity", known.usual_intensity);
}

Pose listed_pose(const std::array<double, 7>& numbers) {
  return {Quaternion(&numbers[3]).normalized(), Vector3(numbers.data())};
}

}  // namespace

nlohmann::ordered_json lidars_as_json(const std::vector<LidarCalibration>& lidars,
                                      const Pose& body_from_first) {
  auto all = nlohmann::ordered_json::array();
  for (const LidarCalibration& lidar : lidars) {
    nlohmann::ordered_json& json = all.emplace_back();
    json["topic"] = lidar.name;
    if (!lidar.first_from_lidar) continue;
    const auto [turn, place] = body_from_first * *lidar.first_from_lidar;
    json["pose_in_body"] = {place.x(), place.y(), place.z(), turn.x(),
                            turn.y(),  turn.z(),  turn.w()};
    if (&lidar == lidars.data()) continue;
    json["lag_s"] = lidar.lag_s;
    json["intensity_gain"] = lidar.intensity_gain;
    visit_intrinsics(lidar.intrinsics, [&](const char* name, const auto& value) {
      json["intrinsics"][name] = value;
    });
  }
  return all;
}

std::vector<LidarCalibration> lidars_in(const nlohmann::json& report) {
  std::vector<LidarCalibration> lidars;
  const nlohmann::json all = report.at("calibration").value("lidars", nlohmann::json::array());
  for (const nlohmann::json& json : all) {
    LidarCalibration& lidar = lidars.emplace_back();
    lidar.name = json.at("topic");
    if (!json.contains("pose_in_body")) continue;
    lidar.first_from_lidar =
        listed_pose(all[0].at("pose_in_body")).inverse() * listed_pose(json["pose_in_body"]);
    if (lidars.size() == 1) continue;
    lidar.lag_s = json.at("lag_s");
    lidar.intensity_gain = json.at("intensity_gain");
    visit_intrinsics(lidar.intrinsics, [&](const char* name, auto& value) {
      json.at("intrinsics").at(name).get_to(value);
    });
  }
  return lidars;
}

}  // namespace lissom
