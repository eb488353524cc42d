#include "recording/bags/stamp_jitter.hpp"

#include <algorithm>
#include <cmath>

#include "common/quantile.hpp"
#include "recording/points/sweep_timing.hpp"

namespace lissom {
namespace {

/// A motor holds its speed over this many sweeps.
constexpr std::size_t kMostStamps = 50;
constexpr std::size_t kFewestStamps = 12;
constexpr std::int64_t kLongestGapNs = kSecondNs;
/// From one stamp to the next. Drivers that cut sweeps between packets are off by less.
constexpr double kLeastJitterS = 1e-3;
/// The changes of white noise are √2 times its size, and those of a slow drift far less.
constexpr double kLeastRoughness = 0.8;
/// Of the period. With more, a late sweep cannot be told from a lost one.
constexpr double kMostJitter = 0.2;

double median_size(const Eigen::ArrayXd& values) {
  const Eigen::ArrayXd sizes = values.abs();
  return median(std::vector<double>(sizes.begin(), sizes.end()));
}

}  // namespace

void StampJitter::steady(Sweep& sweep, Warnings& warnings) {
  const double length_s = duration_s(sweep);
  if (length_s == 0) return;  // Keyframes and simulators keep no beat.
  const auto twin = std::ranges::find(latest_, sweep.stamp_ns, &Seen::stamp_ns);
  if (twin != latest_.end()) {
    sweep.stamp_ns = twin->steadied_ns;  // So that it is still known for a repeat.
    return;
  }
  if (!latest_.empty() && std::abs(sweep.stamp_ns - latest_.back().stamp_ns) > kLongestGapNs) {
    latest_.clear();
  }
  if (!latest_.empty() && sweep.stamp_ns < latest_.back().stamp_ns) return;
  if (latest_.size() == kMostStamps) latest_.pop_front();
  latest_.push_back({sweep.stamp_ns, sweep.stamp_ns, length_s});
  if (const auto error_s = last_error_s()) {
    sweep.stamp_ns = latest_.back().steadied_ns =
        bounded_stamp(sweep.stamp_ns - nanoseconds_of(*error_s));
    warnings.count(Fault::kClockMended, "The LiDAR's stamps jitter, and were steadied. Sweeps");
  }
}

std::optional<double> StampJitter::last_error_s() const {
  if (latest_.size() < kFewestStamps) return std::nullopt;
  const Eigen::Index count = std::ssize(latest_);
  Eigen::ArrayXd times_s(count);
  Eigen::ArrayXd lengths_s(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    times_s[i] = seconds_of(latest_[i].stamp_ns - latest_.front().stamp_ns);
    lengths_s[i] = latest_[i].duration_s;
  }
  const auto steps_of = [&](const Eigen::ArrayXd& values) -> Eigen::ArrayXd {
    return values.tail(count - 1) - values.head(count - 1);
  };
  const double period_s = median_size(steps_of(times_s));
  Eigen::ArrayXd beats = Eigen::ArrayXd::Zero(count);
  for (Eigen::Index i = 1; i < count; ++i) {
    beats[i] = beats[i - 1] + std::max(1.0, std::round((times_s[i] - times_s[i - 1]) / period_s));
  }
  beats -= beats.mean();
  const Eigen::ArrayXd errors_s =
      times_s - times_s.mean() - beats * ((beats * times_s).sum() / beats.square().sum());

  // Jitter changes from stamp to stamp, where a change of speed lasts. Nor is it jitter if a late
  // sweep follows one that was as much longer.
  const Eigen::ArrayXd changes_s = steps_of(errors_s);
  const double jitter_s = median_size(changes_s);
  const Eigen::ArrayXd unexplained_s =
      changes_s - (lengths_s.head(count - 1) - median_size(lengths_s));
  if (jitter_s < kLeastJitterS || jitter_s > kMostJitter * period_s ||
      jitter_s < kLeastRoughness * median_size(errors_s) ||
      median_size(unexplained_s) < jitter_s / 2) {
    return std::nullopt;
  }
  return errors_s[count - 1];
}

}  // namespace lissom
