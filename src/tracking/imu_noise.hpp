#pragma once

#include "tracking/imu_log.hpp"

namespace lissom {

/// How much a carried rig's rate of turn changes in a second, when nothing measures it.
constexpr double kTurnWanderRadS = 2;
/// And its velocity.
constexpr double kSpeedWanderMS = 1;

/// White-noise densities of the IMU's readings in one interval, with all that the model leaves out.
struct ImuNoise {
  double gyro_rad_s_sqrt_hz = 0;
  double accel_m_s2_sqrt_hz = 0;
  bool is_blind = false;  ///< Samples are missing or clipped, so the IMU predicts little.
};

/// From the readings themselves, so that a cheap or shaken IMU counts for less.
ImuNoise assess_imu(const ImuLog& log, double begin_s, double end_s);

}  // namespace lissom
