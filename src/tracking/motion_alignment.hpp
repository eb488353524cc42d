#pragma once

#include <optional>
#include <span>

#include "estimation/imu_log.hpp"
#include "estimation/state.hpp"

namespace lissom {

/// The rotation and time offset that make the IMU's readings agree with a motion tracked by LiDAR
/// alone.
struct MotionAlignment {
  Quaternion imu_from_lidar;
  double time_offset_s = 0;
  bool confirms_given = false;  ///< The given rotation explains the motion about as well.
  /// What the readings must be multiplied by first. A left-handed frame is a rotation with −1.
  double gyro_sign = 1;
  double accel_sign = 1;
};

/// Aligns the angular velocities of the two, as in Zhu, Ren and Zhang, "Robust Real-time
/// LiDAR-inertial Initialization", IROS 2022. Nothing when no rotation makes them agree,
/// even with the readings mirrored.
std::optional<MotionAlignment> align_motion(std::span<const Knot> knots, const ImuLog& imu,
                                            const std::optional<Pose>& given_imu_from_lidar);

/// ∫ ω ωᵀ dt along its principal axes, largest first, in rad²/s: how much the rig has rotated.
Vector3 rotational_excitation(const ImuLog& imu, double begin_s, double end_s);

}  // namespace lissom
