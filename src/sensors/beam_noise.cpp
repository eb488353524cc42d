#include "sensors/beam_noise.hpp"

#include <algorithm>
#include <cmath>

namespace lissom {
namespace {

// Wider than any sensor, and narrow enough that foliage or a bad pose cannot run away with them.
constexpr float kMinAlongSigmaM = 0.002F;
constexpr float kMaxAlongSigmaM = 0.06F;
constexpr float kMinAcrossSigmaM = 0.002F;
constexpr float kMaxAcrossSigmaM = 0.03F;

// What is already learnt weighs as much as this many new returns: few at first, so that a wrong
// start is left quickly, and then enough that one rough object does not sway it.
constexpr std::int64_t kMinMemory = 100;
constexpr std::int64_t kMaxMemory = 20'000;
constexpr std::int64_t kReturnsPerMemory = 10;

// For Gaussian noise, the share within the median distance falls by 1 / 4.67 as the logarithm of
// the variance rises by one.
constexpr double kLogVariancePerShare = 4.67;

}  // namespace

NoiseEvidence& NoiseEvidence::operator+=(const NoiseEvidence& other) {
  steep.returns += other.steep.returns;
  steep.near += other.steep.near;
  grazing.returns += other.grazing.returns;
  grazing.near += other.grazing.near;
  return *this;
}

void BeamNoise::Scale::learn(const NoiseEvidence::Tally& tally, float min_sigma_m,
                             float max_sigma_m) {
  const std::int64_t memory = std::min(kMinMemory + returns / kReturnsPerMemory, kMaxMemory);
  const double too_far = 0.5 * static_cast<double>(tally.returns - 2 * tally.near);
  const double step = kLogVariancePerShare * too_far / static_cast<double>(tally.returns + memory);
  variance_m2 = std::clamp(variance_m2 * static_cast<float>(std::exp(step)),
                           min_sigma_m * min_sigma_m, max_sigma_m * max_sigma_m);
  returns += tally.returns;
}

void BeamNoise::learn(const NoiseEvidence& evidence) {
  along_.learn(evidence.steep, kMinAlongSigmaM, kMaxAlongSigmaM);
  across_.learn(evidence.grazing, kMinAcrossSigmaM, kMaxAcrossSigmaM);
}

}  // namespace lissom
