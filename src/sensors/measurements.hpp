#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom {

constexpr double kStandardGravity = 9.80665;  // m/s²

/// One echo of a beam.
struct LidarReturn {
  Vector3f position;   ///< Metres, in the LiDAR's frame at the return's own instant.
  float offset_s = 0;  ///< After the sweep's stamp; never negative.
  float intensity = 0;
  /// Which of the scanner's lasers it is from. If all are 0, that is found from the beams' angles.
  std::uint8_t laser = 0;
  /// Which of Rig::lidars it is from. The first return of a sweep speaks for all.
  std::uint8_t lidar = 0;
};

/// The returns of one LiDAR message, in any order: a revolution, part of one, or a single line.
/// When every offset is zero, the sweep counts as taken in one instant (or already deskewed).
struct Sweep {
  std::int64_t stamp_ns = 0;
  std::vector<LidarReturn> returns;
};

/// One reading of the gyroscope and the accelerometer, in the IMU's frame.
struct ImuSample {
  std::int64_t stamp_ns = 0;
  Vector3 gyro_rad_s = Vector3::Zero();
  Vector3 accel_m_s2 = Vector3::Zero();  ///< Specific force: at rest, +g upward.
};

/// Where a robot's wheels have taken it, as nav_msgs/Odometry tells. Only its changes count.
struct WheelOdometry {
  std::int64_t stamp_ns = 0;
  Pose odom_from_base;  ///< The base has x ahead and z up.
};

/// A position from a GNSS receiver, in WGS 84.
struct Fix {
  /// The values are part of the saved format.
  enum class Quality : std::uint8_t { kUnknown, kSingle, kDifferential, kFloat, kFixed };

  std::int64_t stamp_ns = 0;  ///< On any steady clock. Its offset is found from the motion.
  double latitude_deg = 0;
  double longitude_deg = 0;
  std::optional<double> height_m = {};  ///< Above the ellipsoid.
  /// What the receiver claims, along one level axis and in height. Zero if it does not say.
  double sigma_m = 0;
  double height_sigma_m = 0;
  Quality quality = Quality::kUnknown;
  bool is_above_sea = false;  ///< The height is above the geoid instead.
  bool is_utc = false;        ///< The stamp is the receiver's own, in Unix time.
};

/// What is known of an IMU's errors, as densities in SI units.
struct ImuSpecification {
  /// White noise. If it is not given, it is found from the readings.
  std::optional<double> gyro_noise;
  std::optional<double> accel_noise;
  /// The random walk of the biases in a second, as of a MEMS unit that has warmed up.
  double gyro_bias_walk = 5e-5;
  double accel_bias_walk = 1e-3;
};

/// What takes an IMU's readings into one right-handed frame, if its driver mirrors them.
struct ImuAxes {
  Matrix3 gyro = Matrix3::Identity();
  Matrix3 accel = Matrix3::Identity();
};

constexpr std::size_t kMaxLidars = 8;

/// One of a rig's LiDARs.
struct RigLidar {
  std::string name;
  /// It is refined. When absent, it is found from the motion.
  std::optional<Pose> first_from_lidar = {};
};

/// What is known of the sensors before they move.
struct Rig {
  bool has_imu = false;
  /// The LiDAR-IMU extrinsics. When absent, they are estimated from the motion.
  std::optional<Pose> imu_from_lidar;
  bool is_mounting_guessed = false;  ///< Then there is a warning unless the motion confirms them.
  /// The length of a sweep, if what stands as its start may truly be its end. The IMU then decides.
  double sweep_doubt_s = 0;
  bool has_gnss = false;
  std::optional<Vector3> antenna_in_lidar = {};  ///< When absent, it is found from the motion.
  /// At most kMaxLidars, and may be empty if there is one. All else calls the first "the LiDAR".
  std::vector<RigLidar> lidars = {};
  /// Of a robot's base. When absent, what the wheels need of it is found from the motion.
  std::optional<Pose> lidar_from_base = {};
};

}  // namespace lissom
