#include "estimation/imu_noise.hpp"

#include <algorithm>
#include <cmath>

#include "sensors/measurements.hpp"

namespace lissom {
namespace {

/// Filters inside an IMU hide its noise from the samples' differences. None is trusted beyond this.
constexpr double kMinGyroNoise = 4e-4;
constexpr double kMinAccelNoise = 3e-3;
/// Errors of scale and of the axes, of about 0.3 %, that last for some tenths of a second.
constexpr double kScaleErrorSqrtS = 1.5e-3;
/// Between samples further apart than this, the straight line is a guess.
constexpr double kMaxSamplePeriodS = 0.025;
/// A longer gap is a dropout: two knots lie within it.
constexpr double kLongGapS = 0.2;
/// So large that the LiDAR alone decides the rotation.
constexpr double kClippedGyroNoise = 0.3;

/// The most by which one adaptation changes the inflation. Residuals of a solution that has not
/// converged are too large, and those of a short one too small, so neither is believed at once.
constexpr double kMaxInflationRise = 1.5;
constexpr double kMaxInflationFall = 0.97;
/// Beyond this the IMU would no longer carry the pose through a degenerate stretch.
constexpr double kMaxInflation = 10;

}  // namespace

ImuNoise estimate_imu_noise(const ImuLog& log, double begin_s, double end_s) {
  const ImuLog::Roughness roughness = log.roughness(end_s);
  const ImuSpecification& given = log.specification();
  const double gyro_noise =
      given.gyro_noise.value_or(std::max(kMinGyroNoise, std::sqrt(roughness.gyro)));
  const double accel_noise =
      given.accel_noise.value_or(std::max(kMinAccelNoise, std::sqrt(roughness.accel)));
  const ImuReading mean = log.mean(begin_s, end_s);
  const double acceleration = std::abs(mean.accel_m_s2.norm() - kStandardGravity);
  // Across a gap the true signal leaves the straight line as a Brownian bridge does: its integral
  // errs as white noise of density walk × gap / √12 would.
  const double gap_s = std::clamp(log.longest_gap_s(begin_s, end_s) - kMaxSamplePeriodS, 0.0, 2.0);
  const double bridge_s = gap_s / std::sqrt(12.0);
  // Within a long interval, the gyroscope's noise tilts gravity into the acceleration.
  const double tilt_noise = given.gyro_noise.value_or(kMinGyroNoise) * (end_s - begin_s) / 2;
  const bool is_clipped = roughness.clipped_s > begin_s;
  return {is_clipped ? kClippedGyroNoise
                     : std::hypot(gyro_noise, kScaleErrorSqrtS * mean.gyro_rad_s.norm(),
                                  kAngularVelocityWalkRadS * bridge_s),
          std::hypot(accel_noise, kScaleErrorSqrtS * acceleration,
                     kStandardGravity * (bridge_s + tilt_noise)),
          is_clipped || gap_s > kLongGapS};
}

ImuResiduals& ImuResiduals::operator+=(const ImuResiduals& other) {
  gyro += other.gyro;
  accel += other.accel;
  intervals += other.intervals;
  return *this;
}

ImuNoise NoiseInflation::applied_to(ImuNoise noise) const {
  noise.gyro_rad_s_sqrt_hz *= gyro_;
  noise.accel_m_s2_sqrt_hz *= accel_;
  return noise;
}

void NoiseInflation::adapt(const ImuResiduals& residuals) {
  // A fit leaves each sensor at most three degrees of freedom an interval.
  const auto adapted = [&](double inflation, double squares) {
    const double excess = std::sqrt(squares / (3 * residuals.intervals));
    return std::clamp(inflation * std::clamp(excess, kMaxInflationFall, kMaxInflationRise), 1.0,
                      kMaxInflation);
  };
  gyro_ = adapted(gyro_, residuals.gyro);
  accel_ = adapted(accel_, residuals.accel);
}

}  // namespace lissom
