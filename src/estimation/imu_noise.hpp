#pragma once

#include "estimation/imu_log.hpp"

namespace lissom {

/// The process noise of a carried rig, where nothing measures its motion: by how much its angular
/// velocity changes in a second,
constexpr double kAngularVelocityWalkRadS = 2;
/// and its velocity.
constexpr double kVelocityWalkMS = 1;

/// White-noise densities of the IMU's readings in one interval, with all that the model leaves out.
struct ImuNoise {
  double gyro_rad_s_sqrt_hz = 0;
  double accel_m_s2_sqrt_hz = 0;
  bool has_dropout = false;  ///< Samples are missing or clipped, so the IMU predicts little.
};

/// From the readings themselves, unless the log has a specification, so that a cheap or shaken IMU
/// counts for less.
ImuNoise estimate_imu_noise(const ImuLog& log, double begin_s, double end_s);

/// Sums of the squared, whitened residuals of the IMU's factors in a solution.
struct ImuResiduals {
  double gyro = 0;
  double accel = 0;
  int intervals = 0;

  ImuResiduals& operator+=(const ImuResiduals& other);
};

/// How many times worse the IMU agrees with the LiDAR than the noise of its readings explains. It
/// is the a posteriori variance factor of each sensor, a simple case of Teunissen and
/// Amiri-Simkooei, "Least-squares variance component estimation", J. Geodesy 2008.
class NoiseInflation {
 public:
  [[nodiscard]] ImuNoise applied_to(ImuNoise noise) const;
  /// The residuals were whitened with the inflation so far.
  void adapt(const ImuResiduals& residuals);

 private:
  double gyro_ = 1;
  double accel_ = 1;
};

}  // namespace lissom
