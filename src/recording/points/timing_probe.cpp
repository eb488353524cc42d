#include "recording/points/timing_probe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/quantile.hpp"
#include "recording/points/repeated_echoes.hpp"

namespace lissom {
namespace {

using Method = SweepTiming::Method;
using Origin = SweepTiming::Origin;

constexpr int kEnoughSweeps = 5;
constexpr std::size_t kEnoughReturns = 100;  // Fewer say little about the length of a sweep.
constexpr std::size_t kSampledTimes = 2000;
constexpr double kStrayShare = 0.02;      // Of the times at either end, left out of the span.
constexpr double kMostUniqueShare = 0.9;  // Of the returns, where single echoes are given twice.
constexpr double kUsualSweepS = 0.1;
constexpr double kLongestSweepS = 30;  // Nodding scanners, whose lines are gathered, take seconds.
constexpr double kKeyframePeriodS = 0.25;
constexpr double kMaxOverlap = 3;    // No sweep lasts this many times the interval between sweeps.
constexpr double kSweepSlack = 1.5;  // Motors change speed, and drivers cut sweeps unevenly.
constexpr double kMaxOriginMissS = 1;    // Beyond a sweep's length, between a time and its origin.
constexpr double kMinTransportS = 1e-5;  // A shorter delay is a converter's copy of the stamp.

/// A sweep cannot reach the recorder long before its last point is fired.
bool arrives_at_once(const TimingHints& hints, double duration_s) {
  if (hints.stamped_on_arrival) return true;
  return hints.delay_s && *hints.delay_s > kMinTransportS && *hints.delay_s < duration_s / 2;
}

SweepTiming one_instant(std::string_view reason) {
  SweepTiming timing;
  timing.explanation = fmt::format("each sweep is one instant: {}", reason);
  return timing;
}

/// Sets the unit, and the durations that follow from it.
void choose_unit(SweepTiming& timing, double span, bool from_zero, double period_s) {
  const double usual_s = period_s > 0 ? std::min(period_s, kUsualSweepS) : kUsualSweepS;
  timing.unit = time_unit_of(span, usual_s);
  if (period_s > 0 && span * timing.unit.seconds > kMaxOverlap * period_s) {
    if (from_zero && std::abs(span - 1) < 2 * kStrayShare) {
      timing.unit = {period_s, "sweeps"};
    } else {  // A sweep that seems too short harms less than one that seems too long.
      timing.unit = time_unit_of(span, usual_s / 100);
      timing.guesses.emplace_back(
          "The points' times fit the LiDAR's rate in no unit, so motion within a sweep may be "
          "poorly corrected. Sweeps");
    }
  }
  timing.duration_s = std::min(span * static_cast<double>(timing.unit.seconds), kLongestSweepS);
  timing.max_duration_s = kSweepSlack * std::max(timing.duration_s, usual_s);
}

std::vector<double> finite_sample(const std::vector<double>& times) {
  std::vector<double> sample;
  const std::size_t spacing = (times.size() / kSampledTimes) | 1U;  // Odd: rows are powers of two.
  for (std::size_t i = 0; i < times.size(); i += spacing) {
    if (std::isfinite(times[i])) sample.push_back(times[i]);
  }
  return sample;
}

}  // namespace

template <typename Figure>
double TimingProbe::median_of(const Figure& figure) const {
  std::vector<double> values;
  values.reserve(samples_.size());
  for (const Sample& sample : samples_) values.push_back(std::invoke(figure, sample));
  return median(std::move(values));
}

double TimingProbe::middle_after_stamp_s(const TimeUnit& unit) const {
  return median_of([&](const Sample& sample) {
    return sample.middle * static_cast<double>(unit.seconds) - seconds_of(sample.stamp_ns);
  });
}

void TimingProbe::add(const PointTable& table, std::int64_t stamp_ns) {
  if (table.size() == 0) return;
  PointReader reader(0, HUGE_VAL);
  const std::vector<std::string> fields =
      field_.empty() ? time_fields_of(table) : std::vector{field_};
  CountedSweep sweep;
  for (const std::string& field : fields) {
    sweep = reader.read(table, field);
    const std::vector<double> times = finite_sample(reader.times());
    if (times.empty()) continue;
    const double earliest = quantile(times, kStrayShare);
    const double span = (quantile(times, 1 - kStrayShare) - earliest) / (1 - 2 * kStrayShare);
    if (span > 0 && std::isfinite(span)) {
      field_ = field;
      samples_.push_back({stamp_ns, earliest, median(times), span});
      break;
    }
  }
  if (field_.empty()) {  // Some drivers have a field, and leave it at zero.
    sweep = reader.read(table, {});
    if (const auto spin = find_spin(sweep.returns)) {
      if (spin_) revolutions_.push_back(revolutions_between(*spin_, *spin));
      spin_ = spin;
    }
    is_livox_ = table.find("tag") != nullptr && table.find("line") != nullptr;
  }
  const std::size_t returns = sweep.returns.size();
  if (returns < kEnoughReturns) return;
  if (sweeps_++ > 0) return;
  drop_repeated_echoes(sweep.returns);
  repeats_echoes_ =
      static_cast<double>(sweep.returns.size()) < kMostUniqueShare * static_cast<double>(returns);
}

bool TimingProbe::has_enough() const {
  return sweeps_ >= kEnoughSweeps;
}

SweepTiming TimingProbe::conclude(const TimingHints& hints) const {
  SweepTiming timing = samples_.empty() ? without_field(hints) : from_field(hints);
  if (hints.deskewed.value_or(false)) {
    SweepTiming deskewed = one_instant("the scans are already deskewed");
    // The points' times may still be all there is to stamp the scans by.
    if (hints.has_stamps || timing.origin != Origin::kEpoch) timing = deskewed;
    timing.deskewed = true;
    timing.explanation = deskewed.explanation;
  }
  timing.repeats_echoes = repeats_echoes_;
  if (repeats_echoes_) timing.explanation += "; an echo that is given twice counts once";
  return timing;
}

SweepTiming TimingProbe::from_field(const TimingHints& hints) const {
  const double span = median_of(&Sample::span);
  const double earliest = median_of(&Sample::earliest);
  const bool from_zero = earliest >= 0 && earliest < span / 2;

  SweepTiming timing;
  timing.method = Method::kField;
  timing.field = field_;
  choose_unit(timing, span, from_zero, hints.period_s);
  timing.origin = origin_of(timing, hints.has_stamps);

  std::string_view origin = "from the stamp";
  double middle_s = median_of(&Sample::middle) * static_cast<double>(timing.unit.seconds);
  if (timing.origin == Origin::kEpoch) {
    origin = "absolute";
    middle_s = middle_after_stamp_s(timing.unit);
  } else if (timing.origin == Origin::kOtherClock) {
    origin = "on a clock of their own";
    middle_s = timing.duration_s / 2;
    timing.guesses.emplace_back(
        "The points' times are on another clock than the stamps, and only their differences are "
        "used. Sweeps");
  }
  const bool counts_up =
      timing.origin == Origin::kStamp ? from_zero : timing.origin != Origin::kEpoch;
  timing.stamped_at_end = counts_up && arrives_at_once(hints, timing.duration_s);
  if (timing.stamped_at_end) {
    timing.guesses.emplace_back(
        "Sweeps arrive just after their stamps, so each stamp is taken as its sweep's end. Sweeps");
  } else {
    timing.end_after_stamp_s = middle_s + timing.duration_s / 2;
  }
  timing.explanation = fmt::format("field {}, in {}, {}; a sweep takes {:.0f} ms", field_,
                                   timing.unit.name, origin, timing.duration_s * 1e3);
  return timing;
}

Origin TimingProbe::origin_of(const SweepTiming& timing, bool has_stamps) const {
  const auto unit_s = static_cast<double>(timing.unit.seconds);
  const Sample& last = samples_.back();
  const double middle_s = median_of(&Sample::middle) * unit_s;
  const double reach_s = timing.duration_s + kMaxOriginMissS;
  if (!has_stamps) {
    const bool advances =
        std::abs(last.middle - samples_.front().middle) * unit_s > timing.duration_s / 2;
    return advances || std::abs(middle_s) > reach_s ? Origin::kEpoch : Origin::kStamp;
  }
  const double miss_s = std::abs(middle_after_stamp_s(timing.unit));
  if (std::min(miss_s, std::abs(middle_s)) > reach_s) return Origin::kOtherClock;
  return miss_s < std::abs(middle_s) ? Origin::kEpoch : Origin::kStamp;
}

SweepTiming TimingProbe::without_field(const TimingHints& hints) const {
  const bool keyframes = hints.period_s > kKeyframePeriodS;
  if (hints.deskewed.value_or(true)) {
    if (hints.simulated) return one_instant("the recording is simulated");
    if (keyframes) return one_instant("scans this far apart are keyframes, and count as deskewed");
    if (hints.period_s == 0) return one_instant("its points carry no times");
  }
  if (!is_livox_ && !spin_) {
    SweepTiming timing = one_instant("its points carry no times, and their order shows none");
    timing.guesses.emplace_back(
        "The points carry no times, so motion within a sweep is not corrected; if it already is, "
        "use --set lidar.deskewed=true. Sweeps");
    return timing;
  }
  SweepTiming timing;
  timing.method = is_livox_ ? Method::kStoredOrder : Method::kAzimuth;
  timing.spin = spin_.value_or(Spin{});
  if (!revolutions_.empty()) timing.revolutions_per_sweep = median(revolutions_);
  timing.duration_s = keyframes || hints.period_s == 0 ? kUsualSweepS : hints.period_s;
  timing.stamped_at_end = arrives_at_once(hints, timing.duration_s);
  timing.end_after_stamp_s = timing.stamped_at_end ? 0 : timing.duration_s;
  timing.explanation =
      fmt::format("derived from the points' {}, with the stamp at the sweep's {}",
                  is_livox_ ? "order" : "azimuth", timing.stamped_at_end ? "end" : "start");
  timing.guesses.push_back(fmt::format(
      "The points carry no times, so these were {}; if the scans are already deskewed, use --set "
      "lidar.deskewed=true. Sweeps",
      timing.explanation));
  return timing;
}

}  // namespace lissom
