#include "recording/stream/selection.hpp"

#include <algorithm>

#include "recording/points/sweep_timing.hpp"

namespace lissom {
namespace {

/// IMU samples are kept this far outside the stretch: they must span its last sweep and any time
/// offset.
constexpr std::int64_t kImuMarginNs = kSecondNs / 4;
/// A message's stamp can be this far from that of its earliest return.
constexpr std::int64_t kStampSlackNs = 2 * kSecondNs;

}  // namespace

Selection::Selection(Source& source, const Settings& settings)
    : source_(source), stream_(source), stretch_(settings.input) {}

std::optional<Reading> Selection::next(Warnings& warnings) {
  while (!ended_) {
    const bool seeking = stretch_.from_s > 0 && totals_.sweeps == 0;
    std::optional<Reading> reading =
        stream_.next(seeking ? from_ns_ - kStampSlackNs : -kMaxStampNs, warnings);
    if (const auto* image = reading ? std::get_if<Image>(&*reading) : nullptr) {
      if (image->stamp_ns < from_ns_ || image->stamp_ns > to_ns_) continue;
      return reading;
    }
    const auto stamp_ns = [](const auto& item) { return item.stamp_ns; };
    ended_ = !reading || std::visit(stamp_ns, *reading) > to_ns_ + kImuMarginNs;
    if (ended_) {
      lapses_.finish(warnings);
      break;
    }
    const auto* sweep = std::get_if<CountedSweep>(&*reading);
    if (sweep != nullptr ? admit(*sweep, warnings)
                         : admit(std::get<ImuSample>(*reading), warnings)) {
      return reading;
    }
  }
  return std::nullopt;
}

bool Selection::admit(const CountedSweep& sweep, Warnings& warnings) {
  if (!anchored_) {
    anchored_ = true;
    from_ns_ = bounded_stamp(sweep.stamp_ns + nanoseconds_of(stretch_.from_s));
    if (stretch_.to_s) to_ns_ = bounded_stamp(sweep.stamp_ns + nanoseconds_of(*stretch_.to_s));
  }
  if (sweep.stamp_ns < from_ns_ || sweep.stamp_ns > to_ns_) return false;
  if (totals_.sweeps++ == 0) {
    first_sweep_ns_ = sweep.stamp_ns;
    progress_at_start_ = source_.progress();
  }
  totals_.points += sweep.points;
  last_sweep_ns_ = sweep.stamp_ns;
  last_duration_s_ = duration_s(sweep);
  lapses_.note_sweep(sweep.stamp_ns, last_duration_s_ == 0);
  if (sweep.returns.empty() && !source_.overview().sweeps_are_lines) {
    warnings.count(Fault::kDroppedData, "Skipped sweeps with no return within the range limits");
  }
  return !sweep.returns.empty();
}

bool Selection::admit(const ImuSample& sample, Warnings& warnings) {
  const bool early =
      stretch_.from_s > 0 && (!anchored_ || sample.stamp_ns < from_ns_ - kImuMarginNs);
  if (early) return false;
  lapses_.note(sample, warnings);
  ++totals_.imu_samples;
  return true;
}

std::vector<Fix> Selection::take_fixes() {
  std::vector<Fix> fixes = source_.take_fixes();
  totals_.fixes += std::ssize(fixes);
  return fixes;
}

std::vector<WheelOdometry> Selection::take_wheels() {
  std::vector<WheelOdometry> all = source_.take_wheels();
  std::erase_if(all, [&](const WheelOdometry& one) {
    return one.stamp_ns < from_ns_ - kImuMarginNs || one.stamp_ns > to_ns_ + kImuMarginNs;
  });
  totals_.odometry_samples += std::ssize(all);
  return all;
}

double Selection::progress() const {
  if (ended_) return 1;
  if (totals_.sweeps == 0 || progress_at_start_ >= 1) return 0;
  double share = (source_.progress() - progress_at_start_) / (1 - progress_at_start_);
  if (stretch_.to_s && to_ns_ > from_ns_) {
    share = std::max(share, seconds_of(last_sweep_ns_ - from_ns_) / seconds_of(to_ns_ - from_ns_));
  }
  return std::clamp(share, 0.0, 1.0);
}

std::vector<ResultFinding> Selection::findings(const Warnings& warnings) const {
  constexpr std::int64_t kSweepsPerHarmlessDrop = 10;
  const std::string dropped = dropped_for_their_stamps("sweeps");
  std::vector<ResultFinding> findings = warnings.findings();
  if (kSweepsPerHarmlessDrop * warnings.total(dropped) <= totals_.sweeps) return findings;
  for (ResultFinding& finding : findings) {
    if (finding.text.starts_with(dropped)) finding.verdict = Verdict::kDoubtful;
  }
  return findings;
}

InputTotals Selection::totals() const {
  InputTotals totals = totals_;
  totals.images = source_.overview().images;
  totals.seconds = anchored_ ? seconds_of(last_sweep_ns_ - first_sweep_ns_) + last_duration_s_
                             : source_.overview().seconds;
  return totals;
}

}  // namespace lissom
