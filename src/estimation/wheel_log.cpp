#include "estimation/wheel_log.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Over a longer silence, the way need not have been an arc.
constexpr double kLongestWheelGapS = 1;
/// The latest speed is taken to last this long.
constexpr double kWheelLeadS = 0.06;
/// Nothing on wheels is faster, so the odometry has been reset.
constexpr double kFastestWheelsMS = 70;

/// Speeds are compared over spans of this length.
constexpr double kSpinSpanS = 0.05;
/// No tyre gives more.
constexpr double kGripMS2 = 8;
/// Coarse encoders and jittering stamps make the speed jump too.
constexpr double kSpinInUnrests = 6;
constexpr double kLongestSpinS = 2;

}  // namespace

void WheelLog::add(double time_s, const Pose& odom_from_base) {
  if (!samples_.empty() && !(time_s > samples_.back().time_s)) return;
  const Pose moved = std::exchange(odom_from_base_, odom_from_base).inverse() * odom_from_base;
  if (samples_.empty()) {
    samples_.push_back({time_s});
    sound_from_s_ = time_s;
    return;
  }
  const Sample last = samples_.back();
  const double turn_rad = log_rotation(moved.rotation).z();
  const Vector3 chord = exp_rotation({0, 0, -turn_rad / 2}) * moved.translation;
  const double duration_s = time_s - last.time_s;
  // Some drivers speak only when the wheels turn.
  const bool is_void = (duration_s > kLongestWheelGapS && !chord.isZero(1e-3)) ||
                       chord.norm() > kFastestWheelsMS * std::max(duration_s, 0.01);
  Sample& added = samples_.emplace_back(Sample{time_s, last.sums, last.told_m, last.faults});
  if (is_void) {
    ++added.faults;
    sound_from_s_ = time_s;
    return;
  }
  const double told_m = chord.head<2>().norm();
  added.told_m += told_m;
  added.spins = is_spinning();
  const double share =
      added.spins ? std::min(1.0, spin_->before_m_s * duration_s / (told_m + 1e-9)) : 1;
  added.sums += Vector3(share * chord.x(), share * chord.y(), turn_rad);
}

bool WheelLog::is_spinning() {
  const double now_s = samples_.back().time_s;
  const double span_s = std::max(kSpinSpanS, now_s - samples_[samples_.size() - 2].time_s);
  if (now_s - 2 * span_s < std::max(sound_from_s_, samples_.front().time_s)) return false;
  const double now_m_s = speed_m_s(now_s - span_s, now_s);
  const double before_m_s = speed_m_s(now_s - 2 * span_s, now_s - span_s);
  if (spin_ && (now_m_s < spin_->below_m_s || now_s > spin_->from_s + kLongestSpinS)) spin_.reset();
  const double gain_m_s = now_m_s - before_m_s;
  if (!spin_ && gain_m_s > kGripMS2 * span_s + kSpinInUnrests * unrest_m_s_)
    spin_ = Spin{now_s, before_m_s, before_m_s + gain_m_s / 2};
  constexpr double kUnrestGain = 0.02;
  unrest_m_s_ = std::lerp(unrest_m_s_, std::abs(gain_m_s), kUnrestGain);
  return spin_.has_value();
}

void WheelLog::forget_before(double time_s) {
  if (samples_.size() < 2) return;
  samples_.erase(samples_.begin(),
                 samples_.begin() + static_cast<std::ptrdiff_t>(segment_at(time_s)));
}

std::size_t WheelLog::segment_at(double time_s) const {
  const auto after = std::ranges::upper_bound(samples_.begin() + 1, samples_.end() - 1, time_s, {},
                                              &Sample::time_s);
  return static_cast<std::size_t>(after - samples_.begin()) - 1;
}

Vector3 WheelLog::sums_at(double time_s) const {
  const std::size_t i = segment_at(time_s);
  const Sample& from = samples_[i];
  const Sample& to = samples_[i + 1];
  return from.sums + (time_s - from.time_s) / (to.time_s - from.time_s) * (to.sums - from.sums);
}

double WheelLog::speed_m_s(double begin_s, double end_s) const {
  const auto told_at = [this](double time_s) {
    const Sample& from = samples_[segment_at(time_s)];
    const Sample& to = *(&from + 1);
    return std::lerp(from.told_m, to.told_m, (time_s - from.time_s) / (to.time_s - from.time_s));
  };
  return (told_at(end_s) - told_at(begin_s)) / (end_s - begin_s);
}

std::optional<Vector3> WheelLog::step(double begin_s, double end_s) const {
  if (samples_.size() < 2 || begin_s < samples_.front().time_s ||
      end_s > samples_.back().time_s + kWheelLeadS ||
      samples_[segment_at(begin_s)].faults != samples_[segment_at(end_s) + 1].faults)
    return {};
  Vector3 step = sums_at(end_s) - sums_at(begin_s);
  if (const double half = step.z() / 2; half != 0) step.head<2>() *= std::sin(half) / half;
  return step;
}

bool WheelLog::spins_within(double begin_s, double end_s) const {
  if (samples_.size() < 2) return false;
  const std::size_t first = segment_at(begin_s) + 1;
  return std::ranges::any_of(std::span(samples_).subspan(first, segment_at(end_s) + 2 - first),
                             &Sample::spins);
}

Vector3 WheelLog::rates_at(double time_s) const {
  constexpr double kHalfSpanS = 0.12;
  return step(time_s - kHalfSpanS, time_s + kHalfSpanS).value_or(Vector3::Constant(NAN)) /
         (2 * kHalfSpanS);
}

}  // namespace lissom
