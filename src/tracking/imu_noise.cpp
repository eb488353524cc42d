#include "tracking/imu_noise.hpp"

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
constexpr double kLongGapS = 0.2;
constexpr double kClippedGyroNoise = 0.3;

}  // namespace

ImuNoise assess_imu(const ImuLog& log, double begin_s, double end_s) {
  const ImuLog::Roughness roughness = log.roughness(end_s);
  const ImuReading mean = log.mean(begin_s, end_s);
  const double acceleration = std::abs(mean.accel_m_s2.norm() - kStandardGravity);
  // Across a gap the true signal leaves the straight line as a Brownian bridge does: its integral
  // errs as white noise of density wander × gap / √12 would.
  const double gap_s = std::clamp(log.longest_gap_s(begin_s, end_s) - kMaxSamplePeriodS, 0.0, 2.0);
  const double bridge_s = gap_s / std::sqrt(12.0);
  // Within a long interval, the gyroscope's noise tilts gravity into the acceleration.
  const double tilt_noise = kMinGyroNoise * (end_s - begin_s) / 2;
  const bool is_clipped = roughness.clipped_s > begin_s;
  return {is_clipped
              ? kClippedGyroNoise
              : std::hypot(std::max(kMinGyroNoise, std::sqrt(roughness.gyro)),
                           kScaleErrorSqrtS * mean.gyro_rad_s.norm(), kTurnWanderRadS * bridge_s),
          std::hypot(std::max(kMinAccelNoise, std::sqrt(roughness.accel)),
                     kScaleErrorSqrtS * acceleration, kStandardGravity * (bridge_s + tilt_noise)),
          is_clipped || gap_s > kLongGapS};
}

}  // namespace lissom
