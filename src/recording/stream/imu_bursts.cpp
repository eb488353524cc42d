#include "recording/stream/imu_bursts.hpp"

#include <algorithm>
#include <cstdlib>

#include "common/quantile.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// A longer pause is a loss of samples.
constexpr std::int64_t kLongestBurstNs = kSecondNs / 8;
constexpr std::int64_t kFewestSteps = 100;
/// Samples of one burst follow each other within a quarter of the mean period. Losses alone make
/// none do so, unless three in four are lost.
constexpr std::int64_t kCrowding = 4;
constexpr double kLeastCrowdedShare = 0.25;
/// Stamps are spread wider by one part in so many, so that they keep up with a sensor that is
/// slower than was measured, or that loses a sample.
constexpr std::int64_t kHaste = 100;

}  // namespace

std::optional<ImuBursts> ImuBursts::find(const std::vector<ImuSample>& samples) {
  std::vector<std::int64_t> steps_ns;
  std::int64_t total_ns = 0;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const std::int64_t step_ns = samples[i].stamp_ns - samples[i - 1].stamp_ns;
    // A message that was recorded twice is no sample.
    const bool is_copy = step_ns == 0 && samples[i].gyro_rad_s == samples[i - 1].gyro_rad_s &&
                         samples[i].accel_m_s2 == samples[i - 1].accel_m_s2;
    if (!is_copy && step_ns < kLongestBurstNs) total_ns += steps_ns.emplace_back(step_ns);
  }
  const std::int64_t count = std::ssize(steps_ns);
  if (count < kFewestSteps) return std::nullopt;
  const std::int64_t period_ns = total_ns / count;
  if (quantile(steps_ns, kLeastCrowdedShare) >= period_ns / kCrowding) return std::nullopt;
  std::erase_if(steps_ns, [&](std::int64_t step_ns) { return step_ns < period_ns; });
  return ImuBursts(period_ns + period_ns / kHaste, quantile(steps_ns, 0.9));
}

/// No sample is taken after its stamp, and the last of a burst just before it. So each follows the
/// one before by a period, or else has its stamp.
std::int64_t ImuBursts::spread(std::int64_t stamp_ns) {
  const bool follows = latest_ns_ && std::abs(stamp_ns - *latest_ns_) < 2 * burst_ns_;
  latest_ns_ = follows ? std::min(stamp_ns, *latest_ns_ + period_ns_)
                       : bounded_stamp(stamp_ns - burst_ns_ + period_ns_);
  return *latest_ns_;
}

}  // namespace lissom
