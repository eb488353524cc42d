#include "mapper/screening/intensity_response.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "geometry/golden_steps.hpp"

namespace lissom::screening {
namespace {

constexpr double kSpellS = 1;
/// The time so far grows by this factor from one spell to the next.
constexpr double kSpellGrowth = 3;
constexpr double kReflectanceCellM = 0.4;
constexpr double kSamplesPerS = 50'000;
constexpr int kFittingRounds = 12;
/// Each response starts with so many returns that agree with the given one.
constexpr double kAssumedReturns = 30;
/// Less than this, RMS, shows no stripes, and may come from the surfaces' own patterns.
constexpr double kLeastUnevenness = 0.04;
constexpr double kMostGain = 4;

/// In steps of √2 from 1 m. The bits of a float are nearly its logarithm.
float range_steps(const Vector3f& position) {
  return static_cast<float>(std::bit_cast<std::int32_t>(position.squaredNorm()) -
                            std::bit_cast<std::int32_t>(1.0F)) *
         0x1p-23F;
}

}  // namespace

IntensityResponse::Responses::Responses(const std::vector<double>& known, std::size_t size)
    : given(known), measured(size), expected(size) {
  given.resize(size, 1);
  gains.assign(given.begin(), given.end());
}

void IntensityResponse::Responses::choose_gains(const std::vector<double>& shares) {
  double mean = 0;
  for (std::size_t i = 0; i < gains.size(); ++i)
    mean += shares[i] * given[i] * measured[i] / expected[i];
  double squares = 0;
  for (std::size_t i = 0; i < gains.size(); ++i) {
    const double gain = shares[i] > 0
                            ? std::clamp(mean * expected[i] / measured[i], 1 / kMostGain, kMostGain)
                            : gains[i];
    squares += shares[i] * std::pow(gain / given[i] - 1, 2);
    gains[i] = static_cast<float>(gain);
  }
  if (squares < kLeastUnevenness * kLeastUnevenness) gains.assign(given.begin(), given.end());
}

IntensityResponse::IntensityResponse(const Intrinsics& given, bool learns)
    : learns_(learns),
      lasers_(given.laser_gain, UINT8_MAX + 1),
      ranges_(given.range_gain, kRangeBins),
      has_gains_(!given.laser_gain.empty() || !given.range_gain.empty()),
      used_lasers_(std::min<std::size_t>(given.laser_gain.size(), UINT8_MAX)) {}

void IntensityResponse::observe(const Interval& interval) {
  const Slice& slice = interval.slice;
  if (!learns_ || slice.returns.empty()) return;
  const double duration_s = std::min(slice.end_s - slice.begin_s, kSpellS / 4);
  if ((observed_s_ += duration_s) <= next_from_s_) return;
  const auto count =
      std::min(slice.returns.size(), static_cast<std::size_t>(kSamplesPerS * duration_s));
  const auto fraction_per_s = static_cast<float>(1 / (slice.end_s - slice.begin_s));
  const IntervalTrajectory& trajectory = interval.motion.trajectory;
  for (std::size_t i = 0; i < count; ++i) {
    const LidarReturn& echo = slice.returns[(i * slice.returns.size() +
                                             golden_step(samples_.size(), slice.returns.size())) /
                                            count];
    if (echo.lidar != 0 || !(echo.intensity >= 0 && echo.intensity < HUGE_VALF)) continue;
    const auto [lidar, beam] = trajectory.deskew(echo.position, echo.offset_s * fraction_per_s);
    const Vector3 place = trajectory.origin() + as_eigen(lidar + beam).cast<double>();
    samples_.push_back(
        {cells_.number(voxel_key(place / kReflectanceCellM)), echo.laser,
         static_cast<std::uint8_t>(clamped(range_steps(echo.position) + 0.5F, 0, kRangeBins - 1)),
         echo.intensity});
  }
  if (observed_s_ > next_from_s_ + kSpellS) fit();
}

void IntensityResponse::fit() {
  ++fits_;
  next_from_s_ = kSpellGrowth * observed_s_;
  const std::vector<Sample> samples = std::exchange(samples_, {});
  std::vector<double> totals(cells_.keys().size());
  cells_.clear();
  for (const Sample& sample : samples) totals[sample.cell] += sample.intensity;
  const double total = std::accumulate(totals.begin(), totals.end(), 0.0);
  if (total <= 0) return;
  const std::array<Responses*, 2> factors{&lasers_, &ranges_};
  for (Responses* factor : factors) {
    for (std::size_t i = 0; i < factor->given.size(); ++i) {
      if (factor->expected[i] > 0) continue;
      factor->measured[i] = kAssumedReturns * total / static_cast<double>(samples.size());
      factor->expected[i] = factor->measured[i] * factor->given[i];
    }
  }
  const std::array<Responses, 2> before{lasers_, ranges_};
  const auto bin_of = [](const Sample& sample, std::size_t kind) {
    return kind == 0 ? sample.laser : sample.range_bin;
  };
  std::array<std::vector<double>, 2> responses;
  std::vector<double> exposures;
  for (int round = 0; round < kFittingRounds; ++round) {
    for (std::size_t kind = 0; kind < 2; ++kind) {
      responses[kind].resize(before[kind].given.size());
      std::ranges::transform(factors[kind]->measured, factors[kind]->expected,
                             responses[kind].begin(), std::divides());
    }
    exposures.assign(totals.size(), 0);
    for (const Sample& sample : samples)
      exposures[sample.cell] += responses[0][sample.laser] * responses[1][sample.range_bin];
    const auto kind = static_cast<std::size_t>(round % 2);
    Responses& factor = *factors[kind] = before[kind];
    for (const Sample& sample : samples) {
      factor.measured[bin_of(sample, kind)] += sample.intensity;
      factor.expected[bin_of(sample, kind)] += totals[sample.cell] / exposures[sample.cell] *
                                               responses[1 - kind][bin_of(sample, 1 - kind)];
    }
  }
  has_gains_ = false;
  for (std::size_t kind = 0; kind < 2; ++kind) {
    std::vector<double> shares(before[kind].given.size());
    for (const Sample& sample : samples)
      shares[bin_of(sample, kind)] += 1.0 / static_cast<double>(samples.size());
    factors[kind]->choose_gains(shares);
    has_gains_ = has_gains_ ||
                 std::ranges::any_of(factors[kind]->gains, [](float gain) { return gain != 1; });
  }
  for (const Sample& sample : samples)
    used_lasers_ = std::max<std::size_t>(used_lasers_, sample.laser + 1U);
}

void IntensityResponse::correct(std::vector<LidarReturn>& returns) const {
  if (!has_gains_) return;
  for (LidarReturn& echo : returns) {
    if (echo.lidar != 0) continue;
    const float steps = clamped(range_steps(echo.position), 0, kRangeBins - 1.001F);
    const auto bin = static_cast<std::size_t>(steps);
    const float low = ranges_.gains[bin];
    echo.intensity *= lasers_.gains[echo.laser] *
                      (low + (steps - static_cast<float>(bin)) * (ranges_.gains[bin + 1] - low));
  }
}

void IntensityResponse::list_in(Intrinsics& listed) const {
  const auto list = [](const std::vector<float>& gains, std::size_t count) {
    const std::span used = std::span(gains).first(count);
    return std::ranges::count(used, 1) == std::ssize(used)
               ? std::vector<double>()
               : std::vector<double>(used.begin(), used.end());
  };
  listed.laser_gain = list(lasers_.gains, std::min<std::size_t>(used_lasers_, UINT8_MAX));
  listed.range_gain = list(ranges_.gains, kRangeBins);
}

}  // namespace lissom::screening
