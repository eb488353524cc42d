#pragma once

#include <Eigen/Geometry>
#include <cstdint>
#include <vector>

#include "geometry/rotation.hpp"

namespace lissom::simulation {

struct WalkOptions {
  double speed_m_s = 1;  ///< On a straight; the walker slows in a turn.
  double sway = 1;       ///< Scales the bobbing and looking about: 0 is a trolley, 2 is careless.
  double rest_s = 1;     ///< Perfectly still at first. With 0 the walk begins in mid-stride.
};

enum class ScannerKind {
  kMultiBeam,     ///< A fan of beams that spins about z at 10 Hz. A sweep is a revolution.
  kSpinningLine,  ///< 40 lines a second over 270°, spun about z in two seconds. A sweep is a line.
};

/// What the times of a sweep's returns are worth.
enum class SweepTimes {
  kTrue,
  kDeskewed,  ///< The driver has moved the returns to the pose at the sweep's start.
  kInstant,   ///< All beams are cast at the sweep's start, as some simulators do.
};

struct ScannerOptions {
  ScannerKind kind = ScannerKind::kMultiBeam;
  int firings = 900;               ///< In a revolution, or in a line.
  int beams = 16;                  ///< In the fan of a multi-beam scanner.
  double vertical_field_deg = 30;  ///< Of that fan.
  double range_noise_m = 0.01;     ///< Standard deviation.
  double max_range_m = 100;
  /// A fault of calibration, which makes tracking drift: each return is rotated about z by this for
  /// each metre that it lies ahead along x.
  double warp_rad_m = 0;
  double dropout_from_s = 0;  ///< Sweeps that begin from here until dropout_to_s are missing.
  double dropout_to_s = 0;
  double horizontal_field_deg = 360;  ///< Of the fan's turn, round +x.
  /// Scales the errors of a scanner as it is sold: each beam's range, aim and gain, the
  /// encoder's, ranges against slant and brightness, and mixed returns at edges.
  double wear = 0;
  SweepTimes times = SweepTimes::kTrue;
  double motor_rad_s = 0;  ///< A motor that nothing records turns the scanner about its x.
  int keep_every = 1;      ///< Only one sweep in so many is recorded.
};

/// The defaults are those of a good MEMS unit.
struct ImuOptions {
  double rate_hz = 200;
  double time_offset_s = 0;                       ///< Positive when its stamps are late.
  double gyro_noise = 2e-4;                       ///< rad/s/√Hz
  double accel_noise = 2e-3;                      ///< m/s²/√Hz
  double gyro_bias_walk = 2e-5;                   ///< rad/s/√s
  double accel_bias_walk = 3e-4;                  ///< m/s²/√s
  Vector3 gyro_bias_rad_s{0.003, -0.002, 0.004};  ///< At the start.
  Vector3 accel_bias_m_s2{0.04, -0.06, 0.03};     ///< At the start.
  double wear = 0;         ///< Scales the errors of scale and alignment of a unit as it is sold.
  double clock_drift = 0;  ///< Seconds that its clock gains in a second.
  Vector3 signs = Vector3::Ones();  ///< Of both sensors' axes.
  double gyro_range_rad_s = HUGE_VAL;
  double dropout_from_s = 0;
  double dropout_to_s = 0;
};

/// The whole world travels from rest to rest, as a lift's cabin or a bus does.
struct RideOptions {
  double from_s = 0;
  double to_s = 0;
  Vector3 displacement_m = Vector3::Zero();
};

/// A simulator's reset: the rig is put elsewhere on its route, which no sensor feels.
struct LeapOptions {
  double at_s = HUGE_VAL;
  double by_s = 0;  ///< Of the walk.
};

/// A box that moves: a person, or a vehicle.
struct Mover {
  Eigen::AlignedBox3d box;  ///< At time 0.
  Vector3 velocity_m_s = Vector3::Zero();
  bool keeps_pace = false;  ///< The box is then relative to the LiDAR, in the world's axes.
};

/// A mirror, or a wet floor.
struct Reflector {
  Eigen::AlignedBox3d pane;  ///< Flat along one axis, and just before a surface of the world.
  double share = 1;          ///< Of the beams that it reflects.
};

/// What returns beams, and is not part of the world.
struct Disturbances {
  std::vector<Mover> movers = {};
  std::vector<Reflector> reflectors = {};
  double smoke_from_s = 0;
  double smoke_to_s = 0;
  double smoke_reach_m = 2;  ///< How far a beam gets in it, on average.
};

/// All that decides a recording, apart from its world.
struct Scenario {
  double duration_s = 25;
  std::uint32_t seed = 1;  ///< Of the sway and of all noise.
  WalkOptions walk;
  ScannerOptions scanner;
  ImuOptions imu;
  Pose imu_from_lidar{exp_rotation({0.02, 0.15, 0.5}), {0.05, -0.02, 0.1}};
  RideOptions ride = {};
  LeapOptions leap = {};
  Disturbances disturbances = {};
};

}  // namespace lissom::simulation
