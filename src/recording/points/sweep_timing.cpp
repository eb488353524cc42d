#include "recording/points/sweep_timing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/quantile.hpp"
#include "recording/points/repeated_echoes.hpp"

namespace lissom {
namespace {

struct Extent {
  double least = 0;
  double most = 0;
};

/// Both are NaN if any value is.
Extent extent_of(const std::vector<double>& values) {
  const Eigen::Map<const Eigen::ArrayXd> array(values.data(), std::ssize(values));
  if (std::isnan(array.sum())) return {NAN, NAN};
  return {array.minCoeff(), array.maxCoeff()};
}

/// Keeps the returns whose time is within `reach` of the median, and returns how many went.
std::int64_t drop_strays(std::vector<LidarReturn>& returns, std::vector<double>& times,
                         double reach) {
  std::vector<double> finite = times;
  std::erase_if(finite, [](double time) { return !std::isfinite(time); });
  const double middle = finite.empty() ? 0 : median(std::move(finite));
  std::size_t kept = 0;
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (std::abs(times[i] - middle) <= reach) {
      returns[kept] = returns[i];
      times[kept++] = times[i];
    }
  }
  const std::size_t dropped = times.size() - kept;
  returns.resize(kept);
  times.resize(kept);
  return static_cast<std::int64_t>(dropped);
}

void note_dropped_ranges(const PointTable& table, Warnings& warnings) {
  auto& [nearest_m, farthest_m] = warnings.dropped_ranges_m;
  for (const LidarReturn& echo : PointReader(0, HUGE_VAL).read(table, {}).returns) {
    nearest_m = std::min<double>(nearest_m, echo.position.norm());
    farthest_m = std::max<double>(farthest_m, echo.position.norm());
  }
}

void time_by_order(std::vector<LidarReturn>& returns, double duration_s) {
  for (std::size_t i = 0; i < returns.size(); ++i) {
    returns[i].offset_s = static_cast<float>(duration_s * static_cast<double>(i) /
                                             static_cast<double>(returns.size()));
  }
}

}  // namespace

double duration_s(const Sweep& sweep) {
  if (sweep.returns.empty()) return 0;
  float latest_s = sweep.returns.back().offset_s;
  const std::size_t spacing = (sweep.returns.size() / 64) | 1U;
  for (std::size_t i = 0; i < sweep.returns.size(); i += spacing) {
    latest_s = std::max(latest_s, sweep.returns[i].offset_s);
  }
  return latest_s;
}

SweepDecoder::SweepDecoder(SweepTiming timing, double min_range_m, double max_range_m)
    : timing_(std::move(timing)), reader_(min_range_m, max_range_m) {}

CountedSweep SweepDecoder::decode(const PointTable& table, std::int64_t stamp_ns,
                                  Warnings& warnings) {
  using Method = SweepTiming::Method;
  CountedSweep sweep = reader_.read(table, timing_.field);
  sweep.stamp_ns = stamp_ns;
  if (timing_.stamped_at_end) sweep.stamp_ns -= nanoseconds_of(timing_.duration_s);
  if (sweep.returns.empty()) {
    if (sweep.points > 0) note_dropped_ranges(table, warnings);
    return sweep;
  }

  if (timing_.method == Method::kField) time_by_field(sweep, warnings);
  if (timing_.method == Method::kStoredOrder) time_by_order(sweep.returns, timing_.duration_s);
  if (timing_.method == Method::kAzimuth) {
    time_by_azimuth(sweep.returns, timing_.spin,
                    timing_.duration_s / timing_.revolutions_per_sweep);
  }
  if (timing_.repeats_echoes) drop_repeated_echoes(sweep.returns);
  for (const std::string& guess : timing_.guesses) warnings.count(Fault::kTimesGuessed, guess);
  return sweep;
}

void SweepDecoder::time_by_field(Sweep& sweep, Warnings& warnings) {
  std::vector<double>& times = reader_.times();
  if (times.empty()) {
    warnings.count(Fault::kTimesGuessed,
                   "Sweeps that lack the time field of the others were taken as one instant");
    return;
  }
  const auto unit_s = static_cast<double>(timing_.unit.seconds);
  const double reach = timing_.max_duration_s / unit_s;
  Extent extent = extent_of(times);
  const bool in_reach = extent.most - extent.least <= reach;
  if (!in_reach) {
    warnings.count(Fault::kDroppedData, "Dropped points whose time lies far outside their sweep",
                   drop_strays(sweep.returns, times, reach));
    if (times.empty()) return;
    extent = extent_of(times);
  }

  const std::int64_t earliest_ns = nanoseconds_of(extent.least * timing_.unit.seconds);
  if (timing_.origin == SweepTiming::Origin::kEpoch) sweep.stamp_ns = earliest_ns;
  if (timing_.origin == SweepTiming::Origin::kStamp) {
    sweep.stamp_ns = bounded_stamp(sweep.stamp_ns + earliest_ns);
  }
  if (timing_.deskewed) return;
  for (std::size_t i = 0; i < times.size(); ++i) {
    sweep.returns[i].offset_s = static_cast<float>((times[i] - extent.least) * unit_s);
  }
}

}  // namespace lissom
