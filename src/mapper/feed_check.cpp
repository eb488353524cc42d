#include "mapper/feed_check.hpp"

#include <fmt/core.h>

namespace lissom {
namespace {

// Means of the readings' sizes. Shaking adds to gravity, and a mount may spin twice a second.
constexpr double kLeastMeanAccelMS2 = 4;
constexpr double kMostMeanAccelMS2 = 200;
constexpr double kMostMeanGyroRadS = 15;

}  // namespace

void FeedCheck::note(const ImuSample& sample) {
  accel_sum_m_s2_ += sample.accel_m_s2.norm();
  gyro_sum_rad_s_ += sample.gyro_rad_s.norm();
  ++samples_;
}

void FeedCheck::note_sweep(bool had_returns, bool has_usable_returns) {
  if (had_returns && !has_usable_returns) ++unusable_sweeps_;
}

std::vector<ResultFinding> FeedCheck::findings() const {
  std::vector<ResultFinding> findings;
  if (unusable_sweeps_ > 0) {
    findings.push_back(judged(
        Verdict::kDoubtful,
        finding_of(
            Fault::kDroppedData,
            fmt::format("Sweeps had no return with a usable time between lidar.min_range_m and "
                        "lidar.max_range_m. Give metres and seconds. Such sweeps: {}",
                        unusable_sweeps_))));
  }
  if (samples_ == 0) return findings;
  const double accel = accel_sum_m_s2_ / static_cast<double>(samples_);
  const double gyro = gyro_sum_rad_s_ / static_cast<double>(samples_);
  if (accel < kLeastMeanAccelMS2 || accel > kMostMeanAccelMS2) {
    findings.push_back(finding_of(
        Fault::kWrongUnits,
        fmt::format("The IMU's accelerations are {:.1f} on average, where gravity is 9.8, so the "
                    "result is wrong. Give m/s², and not g.",
                    accel)));
  }
  if (gyro > kMostMeanGyroRadS) {
    findings.push_back(finding_of(
        Fault::kWrongUnits,
        fmt::format("The IMU's turn rates are {:.0f} on average, so the result is wrong. Give "
                    "radians a second, and not degrees.",
                    gyro)));
  }
  return findings;
}

}  // namespace lissom
