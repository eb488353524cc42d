#include "recording/stream/lapses.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr std::int64_t kShortestPauseNs = kSecondNs / 5;  // Less does no harm.
constexpr std::int64_t kLongPauseNs = 3 * kSecondNs / 2;
constexpr std::int64_t kPausePeriods = 4;
/// Drivers are seldom stopped in the same second.
constexpr std::int64_t kEarlyEndNs = 5 * kSecondNs;
/// The two ends of a range, and those of the three axes, differ by the sensor's calibration.
constexpr double kRangeShare = 0.95;

}  // namespace

void Lapses::Beat::add(std::int64_t stamp_ns) {
  if (count++ == 0) first_ns = stamp_ns;
  last_ns = stamp_ns;
}

std::int64_t Lapses::Beat::pause_until(std::int64_t stamp_ns) const {
  const std::int64_t step_ns = stamp_ns - last_ns;
  return count > 1 && step_ns / kPausePeriods > (last_ns - first_ns) / (count - 1) ? step_ns : 0;
}

/// Noise would tell three readings apart. A driver that repeats a reading repeats all its axes.
bool Lapses::Range::is_at_end(const Vector3& reading) {
  Eigen::Index axis = 0;
  const double size = reading.cwiseAbs().maxCoeff(&axis);
  largest = std::max(largest, size);
  equal_before = reading[axis] == last[axis] && reading != last ? equal_before + 1 : 0;
  last = reading;
  return equal_before >= 2 && size > std::max(narrowest, kRangeShare * largest);
}

void Lapses::note_sweep(std::int64_t stamp_ns, bool is_instant) {
  // Keyframes pause whenever the rig does.
  if (!is_instant && sweeps_.pause_until(stamp_ns) > kSecondNs) {
    long_pauses_.count(Fault::kLidarGap,
                       "The LiDAR falls silent for seconds, which may split the map. Pauses");
  }
  sweeps_.add(stamp_ns);
}

void Lapses::note(const ImuSample& sample, Warnings& warnings) {
  const std::int64_t pause_ns = samples_.pause_until(sample.stamp_ns);
  if (pause_ns >= kLongPauseNs) {
    long_pauses_.count(Fault::kImuGaps,
                       "The IMU falls silent for seconds, and the LiDAR is then alone. Pauses");
  } else if (pause_ns > kShortestPauseNs) {
    warnings.count(Fault::kImuGaps,
                   "The IMU falls silent for moments, as when a recorder drops messages. Pauses");
  }
  samples_.add(sample.stamp_ns);
  if (gyro_.is_at_end(sample.gyro_rad_s)) {
    warnings.count(Fault::kImuGaps,
                   "The gyroscope is clipped; set a wider range in its driver. Samples");
  }
  if (accel_.is_at_end(sample.accel_m_s2)) {
    warnings.count(Fault::kImuGaps,
                   "The accelerometer is clipped; set a wider range in its driver. Samples");
  }
}

void Lapses::finish(Warnings& warnings) {
  if (sweeps_.count == 0 || samples_.count == 0) return;
  if (const std::int64_t rest_ns = sweeps_.pause_until(samples_.last_ns); rest_ns > kEarlyEndNs) {
    warnings.add(Fault::kEndsEarly,
                 fmt::format("The LiDAR stops {:.0f} s before the IMU does, and the result with it",
                             seconds_of(rest_ns)));
  }
  if (const std::int64_t rest_ns = samples_.pause_until(sweeps_.last_ns); rest_ns > kLongPauseNs) {
    long_pauses_.add(Fault::kImuGaps, fmt::format("The IMU stops {:.0f} s before the LiDAR does",
                                                  seconds_of(rest_ns)));
  }
}

}  // namespace lissom
