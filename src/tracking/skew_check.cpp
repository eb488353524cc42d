#include "tracking/skew_check.hpp"

#include <tbb/parallel_invoke.h>

#include <algorithm>

#include "geometry/golden_steps.hpp"
#include "tracking/trial.hpp"

namespace lissom {
namespace {

constexpr std::size_t kSkewTrialReturns = 2000;
/// A shorter sweep is one line, whose distortion hardly matters.
constexpr double kMinSkewedSweepS = 0.04;
/// The two ways can be told apart once a typical return moves this share of its range in a sweep.
constexpr double kMinSkewInRanges = 0.03;
/// One map must be thinner than the other by this factor. Point times have the benefit of the
/// doubt.
constexpr double kThinnerIfInstant = 0.85;
constexpr double kThinnerIfTimed = 0.97;

}  // namespace

void SkewCheck::add(const TimedSweep& sweep) {
  if (!is_pending() || sweep.returns.empty()) return;
  recent_.push_back({sweep.stamp_s, thinned_to(sweep.returns, kSkewTrialReturns)});
  while (recent_.size() > 2 && recent_[1].stamp_s < sweep.stamp_s - kTrialS) recent_.pop_front();
}

bool SkewCheck::examine(double speed_m_s, double rate_rad_s) {
  if (!is_pending() || recent_.empty() ||
      recent_.back().stamp_s - recent_.front().stamp_s < kTrialS) {
    return false;
  }
  AdaptiveResolution resolution;
  resolution.observe({.returns = recent_.back().returns});
  sweep_length_s_ = std::ranges::max(recent_.back().returns, {}, &LidarReturn::offset_s).offset_s;
  if (sweep_length_s_ < kMinSkewedSweepS) attempts_left_ = 0;
  if (is_pending() &&
      sweep_length_s_ * (rate_rad_s + speed_m_s / resolution.range_m()) < kMinSkewInRanges) {
    return false;
  }
  if (is_pending()) {
    const auto trial = [this](bool ignores_point_times) {
      return run_trial(recent_, {.from_s = -HUGE_VAL,
                                 .max_returns = kSkewTrialReturns,
                                 .ignores_point_times = ignores_point_times});
    };
    Trial timed;
    Trial instant;
    tbb::parallel_invoke([&] { timed = trial(false); }, [&] { instant = trial(true); });
    found_instant_ = !timed.is_slow_scanner && instant.inliers > timed.inliers &&
                     instant.noise_m < kThinnerIfInstant * timed.noise_m;
    const bool is_decided = found_instant_ || timed.is_slow_scanner ||
                            timed.noise_m < kThinnerIfTimed * instant.noise_m;
    attempts_left_ = is_decided ? 0 : attempts_left_ - 1;
  }
  recent_.clear();
  return found_instant_;
}

}  // namespace lissom
