#include "recording/scans/scan_sequence.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <span>

#include "common/quantile.hpp"
#include "recording/points/timing_probe.hpp"
#include "recording/scans/kitti_scanner.hpp"
#include "recording/scans/scan_times.hpp"

namespace lissom {
namespace {

constexpr std::int64_t kAssumedPeriodNs = kSecondNs / 10;
constexpr std::size_t kMaxProbedScans = 20;
constexpr double kMaxKittiRevolutionS = 0.2;  // It spins ten times a second.

}  // namespace

ScanSequence::ScanSequence(const ScanSet& set, const Settings::Lidar& settings,
                           std::vector<Finding>& findings, Warnings& warnings)
    : set_(set),
      deskewed_(settings.deskewed.value_or(set.deskewed.value_or(false))),
      timing_(probe(settings)),
      decoder_(timing_, settings.min_range_m, settings.max_range_m),
      order_(set.files.size()) {
  std::iota(order_.begin(), order_.end(), 0);
  const bool from_points = timing_.origin == SweepTiming::Origin::kEpoch;
  has_true_times_ = from_points || !set.stamps_ns.empty();
  is_order_known_ = !from_points || !set.stamps_ns.empty();
  if (!is_order_known_) check_sample_of_order();
  if (has_true_times_) {
    findings.push_back({"scan times", from_points ? "the points' own" : set.stamp_origin});
  } else if (set.files.size() > 1) {
    findings.push_back({"scan times", "assumed, at 10 Hz"});
    warnings.add(Fault::kTimesGuessed,
                 "The scans carry no times, so 10 a second are assumed; give them in a times.txt");
  }
  warnings.add(set.warnings);
  findings.push_back({"point times", timing_.explanation});
  if (corrects_elevation_) {
    findings.push_back({"beams", "raised by 0.205°, the known error of KITTI's scanner"});
  }
}

SweepTiming ScanSequence::probe(const Settings::Lidar& settings) {
  TimingProbe probe;
  std::string failure;
  bool any_read = false;
  const std::size_t count = std::min(set_.files.size(), kMaxProbedScans);
  for (std::size_t index = 0; index < count && !probe.has_enough(); ++index) {
    try {
      const PointTable table = load(index);
      any_read = true;
      if (stamp_ns(index) == kNoStampNs) continue;
      if (set_.is_kitti) {
        corrects_elevation_ = has_kitti_beams(PointReader(0, HUGE_VAL).read(table, {}).returns);
      }
      if (table.size() > 0 && (!set_.ends_ns.empty() || (deskewed_ && !set_.stamps_ns.empty()))) {
        break;  // Nothing more is left to find.
      }
      probe.add(table, stamp_ns(index));
    } catch (const Malformed& cause) {
      if (failure.empty()) {
        failure = fmt::format("{} cannot be read: {}. Check that it is a scan, copied whole.",
                              set_.files[index].string(), cause.what());
      }
    }
  }
  if (!any_read) throw Error(failure);

  if (!set_.ends_ns.empty() && !deskewed_) {
    SweepTiming timing;
    timing.explanation = "from the azimuth, between each scan's start and end";
    return timing;
  }
  TimingHints hints;
  hints.deskewed = settings.deskewed ? settings.deskewed : set_.deskewed;
  hints.has_stamps = !set_.stamps_ns.empty();
  if (set_.files.size() > 1) {
    hints.period_s = seconds_of(hints.has_stamps ? median_step(set_.stamps_ns) : kAssumedPeriodNs);
  }
  return probe.conclude(hints);
}

std::int64_t ScanSequence::stamp_ns(std::size_t index) const {
  return set_.stamps_ns.empty() ? static_cast<std::int64_t>(index) * kAssumedPeriodNs
                                : set_.stamps_ns[index];
}

PointTable ScanSequence::load(std::size_t index) {
  return loader_.load(set_.files[index], set_.parts.empty() ? 0 : set_.parts[index]);
}

std::optional<std::int64_t> ScanSequence::time_of_points_ns(std::size_t index) {
  try {
    Warnings told_later;
    const CountedSweep sweep = decoder_.decode(load(index), 0, told_later);
    if (!sweep.returns.empty()) return sweep.stamp_ns;
  } catch (const Malformed&) {  // It is counted when it is read in earnest.
  }
  return std::nullopt;
}

void ScanSequence::order_rest_by_points() {
  const std::span rest = std::span(order_).subspan(next_);
  std::vector<std::int64_t> times_ns(order_.size());
  for (const std::size_t index : rest)
    times_ns[index] = time_of_points_ns(index).value_or(kMaxStampNs);
  std::ranges::stable_sort(rest, {}, [&](std::size_t index) { return times_ns[index]; });
  is_order_known_ = true;
}

void ScanSequence::check_sample_of_order() {
  constexpr std::size_t kSteps = 16;
  const std::size_t steps = std::min(kSteps, order_.size() - 1);
  std::vector<std::int64_t> times_ns;
  for (std::size_t step = 0; step <= steps && steps > 0; ++step) {
    if (const auto time_ns = time_of_points_ns(step * (order_.size() - 1) / steps)) {
      times_ns.push_back(*time_ns);
    }
  }
  if (!std::ranges::is_sorted(times_ns)) order_rest_by_points();
}

/// A gap may be the place of a scan that is named to come later.
bool ScanSequence::follows_on(std::int64_t stamp_ns) {
  if (!latest_ns_) return true;
  const std::int64_t step_ns = stamp_ns - *latest_ns_;
  const std::int64_t usual_ns =
      least_step_ns_ == kMaxStampNs ? nanoseconds_of(timing_.duration_s) : least_step_ns_;
  least_step_ns_ = std::min(least_step_ns_, step_ns);
  return step_ns > 0 && step_ns - usual_ns < usual_ns / 2;
}

std::optional<CountedSweep> ScanSequence::next(std::int64_t skip_before_ns, Warnings& warnings) {
  while (next_ < order_.size()) {
    const std::size_t index = order_[next_++];
    const bool stamp_is_known = !set_.stamps_ns.empty() || !has_true_times_;
    if (stamp_is_known && stamp_ns(index) < skip_before_ns) continue;
    try {
      const PointTable table = load(index);
      warnings.count(Fault::kDamagedInput,
                     "Dropped rows of text scans that do not hold one number for each field",
                     table.unread_rows);
      CountedSweep sweep = decoder_.decode(table, stamp_ns(index), warnings);
      if (sweep.returns.empty() && !stamp_is_known && set_.files.size() > 1) {
        warnings.count(Fault::kDroppedData, "Skipped scans with no return to take a time from");
        continue;
      }
      if (!is_order_known_ && !follows_on(sweep.stamp_ns)) {
        --next_;
        order_rest_by_points();
        continue;
      }
      latest_ns_ = sweep.stamp_ns;
      apply_kitti_rules(sweep, index);
      return sweep;
    } catch (const Malformed& cause) {
      if (first_damage_.empty()) {
        first_damage_ = fmt::format("{}: {}", set_.files[index].filename().string(), cause.what());
      }
      warnings.count(Fault::kDamagedInput,
                     fmt::format("Skipped unreadable scans (the first is {})", first_damage_));
    }
  }
  return std::nullopt;
}

void ScanSequence::apply_kitti_rules(CountedSweep& sweep, std::size_t index) const {
  if (corrects_elevation_) {
    correct_kitti_elevation(sweep.returns);
    label_kitti_lasers(sweep.returns);
  }
  if (set_.ends_ns.empty()) return;
  const double stated_s = seconds_of(set_.ends_ns[index] - sweep.stamp_ns);
  const double duration_s =
      stated_s >= 0 && stated_s <= kMaxKittiRevolutionS ? stated_s : seconds_of(kAssumedPeriodNs);
  if (deskewed_) {
    sweep.stamp_ns +=
        nanoseconds_of(duration_s / 2);  // When it faces forward, as the cameras fire.
  } else {
    time_kitti_raw(sweep.returns, duration_s);
  }
}

double ScanSequence::progress() const {
  return static_cast<double>(next_) / static_cast<double>(set_.files.size());
}

}  // namespace lissom
