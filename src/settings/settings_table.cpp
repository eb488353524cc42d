#include "settings/settings_table.hpp"

namespace lissom {
namespace {

std::vector<Setting> reading_settings(Settings& settings) {
  constexpr double kLongestRecordingS = 1e7;  // Months; a stamp typed by mistake is larger.
  return {
      {.key = "input.from_s",
       .field = &settings.input.from_s,
       .help = "Where to begin, counted from the recording's start.",
       .unit = "seconds",
       .range = {0, kLongestRecordingS}},
      {.key = "input.to_s",
       .field = &settings.input.to_s,
       .help = "Where to stop, counted from the recording's start. Unset: at its end.",
       .unit = "seconds",
       .range = {0, kLongestRecordingS},
       .example = "60.0"},

      {.key = "lidar.topic",
       .field = &settings.lidar.topic,
       .help = "The LiDAR's topic, or several parted by commas. Unset: all that are found.",
       .example = "\"/points\""},
      {.key = "lidar.deskewed",
       .field = &settings.lidar.deskewed,
       .help = "The scans are already motion-compensated. Unset: found from the data.",
       .example = "true"},
      {.key = "lidar.pose_in_imu",
       .field = &settings.lidar.pose_in_imu,
       .help = "The LiDAR's pose in the IMU's frame. Unset: found from the data.",
       .unit = "metres",
       .range = {-50, 50},
       .example = "[0.0, 0.0, 0.1, 0.0, 0.0, 0.0, 1.0]"},
      {.key = "lidar.min_range_m",
       .field = &settings.lidar.min_range_m,
       .help = "Nearer returns are dropped: they come from the rig or whoever carries it.",
       .unit = "metres",
       .range = {0, 100}},
      {.key = "lidar.max_range_m",
       .field = &settings.lidar.max_range_m,
       .help = "Farther returns are dropped.",
       .unit = "metres",
       .range = {1, 2000}},
      {.key = "lidar.calibration",
       .field = &settings.lidar.calibration,
       .help =
           "For raw packets: the unit's table of angles, or an Ouster's metadata. Unset: found.",
       .example = "\"Pandar40P.csv\""},
      {.key = "lidar.other_poses",
       .field = &settings.lidar.other_poses,
       .help =
           "Each further LiDAR's pose in the first one's frame. Unset: from /tf, or the motion.",
       .unit = "metres",
       .range = {-50, 50},
       .example = "[-0.5, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0]"},
  };
}

std::vector<Setting> imu_settings(Settings::Imu& imu) {
  return {
      {.key = "imu.enabled",
       .field = &imu.enabled,
       .help = "Use the IMU when the recording has one."},
      {.key = "imu.topic",
       .field = &imu.topic,
       .help = "The IMU's topic. Unset: found from the data.",
       .example = "\"/imu/data\""},
      {.key = "imu.gyro_noise",
       .field = &imu.specification.gyro_noise,
       .help =
           "The gyroscope's noise density, with the rig's vibration. Unset: found from the data.",
       .unit = "rad/s/√Hz",
       .range = {1e-7, 0.1},
       .example = "0.0002"},
      {.key = "imu.accel_noise",
       .field = &imu.specification.accel_noise,
       .help = "The accelerometer's noise density, likewise. Unset: found from the data.",
       .unit = "m/s²/√Hz",
       .range = {1e-6, 1},
       .example = "0.002"},
      {.key = "imu.gyro_bias_walk",
       .field = &imu.specification.gyro_bias_walk,
       .help = "The random walk of the gyroscope's bias, as Kalibr has it.",
       .unit = "rad/s²/√Hz",
       .range = {1e-9, 0.01}},
      {.key = "imu.accel_bias_walk",
       .field = &imu.specification.accel_bias_walk,
       .help = "The random walk of the accelerometer's bias.",
       .unit = "m/s³/√Hz",
       .range = {1e-8, 0.1}},
  };
}

std::vector<Setting> robot_settings(Settings& settings) {
  return {
      {"wheels.enabled", &settings.wheels.enabled, "Use wheel odometry when the recording has it."},
      {.key = "wheels.topic",
       .field = &settings.wheels.topic,
       .help = "The wheels' Odometry topic, or /tf. Unset: found from the data.",
       .example = "\"/odom\""},
      {.key = "localise.initial_pose",
       .field = &settings.localise.initial_pose,
       .help = "About where the base starts in a saved map: x, y and degrees. Unset: searched for.",
       .unit = "metres and degrees",
       .range = {-1e6, 1e6},
       .example = "[2.0, 1.5, 90.0]",
       .count = 3},
  };
}

std::vector<Setting> mapping_settings(Settings& settings) {
  return {
      {.key = "map.enabled",
       .field = &settings.map.enabled,
       .help = "Build the dense map. Without it a run gives trajectories and a report."},
      {.key = "map.resolution_m",
       .field = &settings.map.resolution_m,
       .help = "Spacing of the dense surfels. Unset: 0.02 when carried, 0.05 on a vehicle.",
       .unit = "metres",
       .range = {0.005, 2},
       .example = "0.02"},
      {.key = "map.max_memory_gib",
       .field = &settings.map.max_memory_gib,
       .help = "Beyond this, surfels move to disk. Unset: three quarters of the memory available.",
       .unit = "GiB",
       .range = {0.01, 100'000},
       .example = "4.0"},
      {.key = "map.scratch_folder",
       .field = &settings.map.scratch_folder,
       .help = "Where they go. Unset: with the result, or for a library the temporary folder.",
       .example = "\"/var/tmp\""},
      {.key = "map.level",
       .field = &settings.map.level,
       .help = "Without an IMU, level the result by its floors and walls if they leave no doubt."},

      {.key = "loops.enabled",
       .field = &settings.loops.enabled,
       .help = "Close loops by bending the map."},

      {.key = "colour.enabled",
       .field = &settings.colour.enabled,
       .help = "Colour the map when the recording has a camera."},
      {.key = "colour.topics",
       .field = &settings.colour.topics,
       .help = "The image topics to use, parted by commas. Unset: one of each camera.",
       .example = "\"/left/image_raw, /right/image_raw\""},
      {.key = "colour.calibration",
       .field = &settings.colour.calibration,
       .help = "A Kalibr file. Unset: a *camchain*.yaml in or beside the input, or CameraInfo.",
       .example = "\"camchain-imucam.yaml\""},
  };
}

std::vector<Setting> calibration_settings(Settings::SelfCalibration& calibration) {
  Intrinsics& known = calibration.intrinsics;
  return {
      {"calibration.learn", &calibration.learn,
       "Learn the sensors' own errors from the recording, starting from those below."},
      {"calibration.laser_range_m",
       &known.laser_range_m,
       "Added to each laser's ranges.",
       "metres",
       {-0.5, 0.5},
       "[0.01, -0.01]"},
      {"calibration.laser_elevation_rad",
       &known.laser_elevation_rad,
       "Added to each laser's elevation.",
       "radians",
       {-0.05, 0.05},
       "[0.001, 0.0]"},
      {"calibration.laser_azimuth_rad",
       &known.laser_azimuth_rad,
       "Added to each laser's azimuth, anticlockwise.",
       "radians",
       {-0.05, 0.05},
       "[0.001, 0.0]"},
      {"calibration.laser_gain",
       &known.laser_gain,
       "Multiplies each laser's intensities.",
       "times",
       {0.1, 10},
       "[1.1, 0.9]"},
      {"calibration.beam_field_rad",
       &known.beam_field_rad,
       "The smooth deflection of all beams.",
       "radians",
       {-0.05, 0.05},
       "[0, 0, 0.001, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]",
       13},
      {"calibration.encoder_rad",
       &known.encoder_rad,
       "Added to the azimuth, times its cosine and its sine.",
       "radians",
       {-0.05, 0.05},
       "[0.001, 0.0]",
       2},
      {"calibration.slant_m",
       &known.slant_m,
       "How much nearer a surface seems when it is met edge-on.",
       "metres",
       {-0.2, 0.2}},
      {"calibration.brightness_m",
       &known.brightness_m,
       "Added to the range of an echo of twice the usual intensity.",
       "metres",
       {-0.2, 0.2}},
      {"calibration.usual_intensity",
       &known.usual_intensity,
       "That usual intensity.",
       "the driver's units",
       {0, 1e12}},
      {"calibration.range_gain",
       &known.range_gain,
       "Multiplies the intensities at 1 m, and then at each 1.41 times that.",
       "times",
       {0.1, 10},
       "[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]",
       14},
  };
}

std::vector<Setting> imu_calibration_settings(Intrinsics& known) {
  constexpr std::string_view kNineZeros = "[0, 0, 0, 0, 0, 0, 0, 0, 0]";
  return {
      {"calibration.gyro_scale",
       &known.gyro_scale,
       "The share of each axis's reading that is added to each, row by row.",
       "times",
       {-0.2, 0.2},
       kNineZeros,
       9},
      {"calibration.accel_scale",
       &known.accel_scale,
       "The same for the accelerometer.",
       "times",
       {-0.2, 0.2},
       kNineZeros,
       9},
  };
}

std::vector<Setting> survey_settings(Settings& settings) {
  return {
      {"gnss.enabled", &settings.gnss.enabled, "Tie the map to the Earth when there are fixes."},
      {.key = "gnss.topic",
       .field = &settings.gnss.topic,
       .help = "The topic of the fixes. Unset: the one that claims to be best.",
       .example = "\"/fix\""},
      {.key = "gnss.log",
       .field = &settings.gnss.log,
       .help = "An NMEA, RTKLIB or CSV file, in place of the recording's own fixes.",
       .example = "\"rover.pos\""},
      {"gnss.antenna_in_imu",
       &settings.gnss.antenna_in_imu,
       "The antenna's position in the IMU's frame. Unset: from /tf, or else the motion.",
       "metres",
       {-50, 50},
       "[0.0, 0.0, 0.4]",
       3},
      {.key = "gnss.above_sea",
       .field = &settings.gnss.above_sea,
       .help =
           "The fixes' heights are above the sea, and not the ellipsoid. Unset: by their format.",
       .example = "true"},
      {.key = "gnss.crs",
       .field = &settings.gnss.crs,
       .help = "The fixes' own latitudes and heights, as of a base station. Unset: WGS 84.",
       .example = "\"EPSG:6319\""},

      {.key = "control.file",
       .field = &settings.control.file,
       .help = "A list of surveyed points, in crs.name or else in a site's own level grid.",
       .example = "\"points.csv\""},
      {"control.foot_in_imu",
       &settings.control.foot_in_imu,
       "The point of the rig that rests on a mark, in the IMU's frame.",
       "metres",
       {-50, 50},
       "[0.0, 0.0, -1.5]",
       3},
      {.key = "control.unit",
       .field = &settings.control.unit,
       .help = "Of the list: m, ft or us-ft. Unset: by its header, its CRS or its distances.",
       .example = "\"us-ft\""},
      {"control.sigma_m",
       &settings.control.sigma_m,
       "The survey's own RMS error along each axis. Unset: 0.005 is assumed.",
       "metres",
       {0, 1},
       "0.005"},

      {.key = "crs.name",
       .field = &settings.crs.name,
       .help = "Of the exports: anything that PROJ knows, or utm for the local zone.",
       .example = "\"EPSG:25832+7837\""},
      {.key = "crs.geoid",
       .field = &settings.crs.geoid,
       .help = "A geoid's grid, as .gtx or .tif, in place of the one that PROJ would choose.",
       .example = "\"geoid.tif\""},
  };
}

std::vector<Setting> live_settings(Settings::Live& live) {
  return {
      {.key = "live.checkpoint_s",
       .field = &live.checkpoint_s,
       .help = "The most that a power cut may cost `lissom live`.",
       .unit = "seconds",
       .range = {2, 1e6}},
      {.key = "live.odometry_topic",
       .field = &live.odometry_topic,
       .help = "Where it publishes nav_msgs/Odometry."},
      {.key = "live.map_topic",
       .field = &live.map_topic,
       .help = "Where it publishes the thinned map."},
      {.key = "live.publish_tf",
       .field = &live.publish_tf,
       .help = "Publish the links between the next three frames on /tf."},
      {.key = "live.map_frame",
       .field = &live.map_frame,
       .help = "The frame of the map, in which the pose jumps at a closure."},
      {.key = "live.odom_frame",
       .field = &live.odom_frame,
       .help = "The frame in which the pose is smooth, and drifts."},
      {.key = "live.body_frame",
       .field = &live.body_frame,
       .help = "Whose pose is published. Unset: the highest frame that is rigid with the LiDAR.",
       .example = "\"base_link\""},
      {"live.pose_topic", &live.pose_topic, "Where the pose in the map is published."},
      {"live.fit_topic", &live.fit_topic,
       "Where the share of the view that lies on the saved map is published."},
      {"live.grid_topic", &live.grid_topic, "Where the occupancy grid is published."},
      {"live.initial_pose_topic", &live.initial_pose_topic,
       "Where a rough pose in the saved map is listened for."},
      {"live.flat", &live.flat,
       "Above a robot's own odometry, give the map's transform no height or tilt, as AMCL does."},
      {.key = "live.transform_tolerance_s",
       .field = &live.transform_tolerance_s,
       .help = "Above a robot's own odometry, the map's transform is dated this far ahead.",
       .unit = "seconds",
       .range = {0, 10}},
  };
}

}  // namespace

std::vector<Setting> settings_table(Settings& settings) {
  std::vector<Setting> table = reading_settings(settings);
  for (const Setting& setting : imu_settings(settings.imu)) table.push_back(setting);
  for (const Setting& setting : mapping_settings(settings)) table.push_back(setting);
  for (const Setting& setting : calibration_settings(settings.calibration))
    table.push_back(setting);
  for (const Setting& setting : imu_calibration_settings(settings.calibration.intrinsics))
    table.push_back(setting);
  table.push_back(
      {.key = "run.checkpoint_s",
       .field = &settings.run.checkpoint_s,
       .help = "Of the recording, between checkpoints. Unset: as often as 3 % of the time allows.",
       .unit = "seconds",
       .range = {1, 1e6},
       .example = "600.0"});
  for (const Setting& setting : survey_settings(settings)) table.push_back(setting);
  for (const Setting& setting : robot_settings(settings)) table.push_back(setting);
  for (const Setting& setting : live_settings(settings.live)) table.push_back(setting);
  return table;
}

}  // namespace lissom
