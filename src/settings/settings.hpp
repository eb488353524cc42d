#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sensors/intrinsics.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Everything that a user can set. An absent or empty value is found from the data.
/// The defaults are here; the keys, units, ranges and help are in settings_table.cpp.
struct Settings {
  struct Input {
    double from_s = 0;           ///< Since the recording's start.
    std::optional<double> to_s;  ///< Since the recording's start.
  } input;

  struct Lidar {
    std::string topic;
    std::optional<bool> deskewed;
    std::optional<Pose> pose_in_imu;
    double min_range_m = 0.3;
    double max_range_m = 200;
    std::string calibration = {};  ///< The path of a file that raw packets are decoded with.
    std::vector<double> other_poses = {};  ///< Seven numbers for each LiDAR after the first.
  } lidar;

  struct Imu {
    bool enabled = true;
    std::string topic;
    ImuSpecification specification;
  } imu;

  struct Map {
    bool enabled = true;
    std::optional<double> resolution_m;
    std::optional<double> max_memory_gib;  ///< Of the whole process.
    std::string scratch_folder;
    bool level = true;
  } map;

  struct Loops {
    bool enabled = true;
  } loops;

  struct Colour {
    bool enabled = true;
    std::string topics;       ///< Parted by commas.
    std::string calibration;  ///< The path of a Kalibr file.
  } colour;

  struct Live {
    double checkpoint_s = 60;
    std::string odometry_topic = "/lissom/odometry";
    std::string map_topic = "/lissom/map";
    bool publish_tf = true;
    std::string map_frame = "map";
    std::string odom_frame = "odom";
    std::string body_frame;
    std::string pose_topic = "/lissom/pose";
    std::string fit_topic = "/lissom/fit";
    std::string grid_topic = "/lissom/grid";
    std::string initial_pose_topic = "/initialpose";
    double transform_tolerance_s = 0.3;
    bool flat = false;
  } live;

  struct Run {
    std::optional<double> checkpoint_s;  ///< Of the recording.
  } run = {};

  struct SelfCalibration {
    bool learn = true;
    Intrinsics intrinsics = {};  ///< To begin with.
  } calibration = {};

  struct Gnss {
    bool enabled = true;
    std::string topic = {};
    std::string log = {};  ///< The path of a file whose fixes take the place of the recording's.
    std::vector<double> antenna_in_imu = {};  ///< Three numbers, or none.
    std::optional<bool> above_sea = {};
    std::string crs = {};  ///< Of the fixes, if it is not WGS 84.
  } gnss = {};

  struct Control {
    std::string file = {};
    std::vector<double> foot_in_imu = {};  ///< Three numbers, or none.
    std::string unit = {};
    std::optional<double> sigma_m = {};
  } control = {};

  struct ReferenceSystem {
    std::string name = {};
    std::string geoid = {};  ///< The path of a grid.
  } crs = {};

  struct Wheels {
    bool enabled = true;
    std::string topic = {};
  } wheels = {};

  struct Localise {
    std::vector<double> initial_pose = {};  ///< x, y and the heading in degrees, or nothing.
  } localise = {};
};

}  // namespace lissom
