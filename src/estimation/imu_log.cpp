#include "estimation/imu_log.hpp"

#include <algorithm>
#include <cmath>

namespace lissom {
namespace {

/// Long enough to average fifty samples, and short enough to follow a footfall.
constexpr double kRoughnessMemoryS = 0.25;
/// Three equal readings, as fast as any yet, are clipped: noise would have told them apart.
constexpr double kMinGyroRangeRadS = 2;
constexpr double kRangeTolerance = 0.95;

ImuReading blend(double a_factor, const ImuReading& a, double b_factor, const ImuReading& b) {
  return {a_factor * a.gyro_rad_s + b_factor * b.gyro_rad_s,
          a_factor * a.accel_m_s2 + b_factor * b.accel_m_s2};
}

ImuReading mended(const ImuAxes& axes, const ImuReading& reading) {
  return {axes.gyro * reading.gyro_rad_s, axes.accel * reading.accel_m_s2};
}

}  // namespace

void ImuLog::mend(const ImuAxes& axes) {
  for (Sample& sample : samples_) {
    sample.reading = mended(axes, sample.reading);
    sample.integral = mended(axes, sample.integral);
  }
  axes_ = {axes.gyro * axes_.gyro, axes.accel * axes_.accel};
}

void ImuLog::add(double time_s, const ImuReading& recorded) {
  if (!empty() && time_s <= latest_s()) return;
  const ImuReading reading = mended(axes_, recorded);
  Sample sample{time_s, reading, {}, {}};
  if (!empty()) {
    const Sample& last = samples_.back();
    const double period_s = time_s - last.time_s;
    sample.integral = blend(1, last.integral, period_s / 2, blend(1, last.reading, 1, reading));
    sample.roughness = last.roughness;
    if (samples_.size() >= 2 && period_s < kRoughnessMemoryS) {
      // A second difference of white noise has six times its variance, on each of three axes.
      const Sample& before = samples_[samples_.size() - 2];
      const ImuReading curvature = blend(1, blend(1, reading, 1, before.reading), -2, last.reading);
      const double scale = std::min(period_s, last.time_s - before.time_s) / 18;
      const double gain = period_s / kRoughnessMemoryS;
      auto& [gyro, accel, clipped_s] = sample.roughness;
      Eigen::Index axis = 0;
      const double rate_rad_s = reading.gyro_rad_s.cwiseAbs().maxCoeff(&axis);
      fastest_rad_s_ = std::max(fastest_rad_s_, rate_rad_s);
      if (rate_rad_s > std::max(kMinGyroRangeRadS, kRangeTolerance * fastest_rad_s_) &&
          reading.gyro_rad_s[axis] == last.reading.gyro_rad_s[axis] &&
          curvature.gyro_rad_s[axis] == 0) {
        clipped_s = time_s;
      }
      gyro = std::lerp(gyro, scale * curvature.gyro_rad_s.squaredNorm(), gain);
      accel = std::lerp(accel, scale * curvature.accel_m_s2.squaredNorm(), gain);
    }
  }
  samples_.push_back(sample);
}

void ImuLog::forget_before(double time_s) {
  // Erasing only when half can go keeps the cost constant for each sample.
  const std::size_t old = count_until(time_s);
  if (old > samples_.size() / 2 + 1) {
    samples_.erase(samples_.begin(), samples_.begin() + static_cast<std::ptrdiff_t>(old) - 1);
  }
}

std::size_t ImuLog::count_until(double time_s) const {
  return std::ranges::upper_bound(samples_, time_s, {}, &Sample::time_s) - samples_.begin();
}

ImuReading ImuLog::integral(double time_s) const {
  const std::size_t next = count_until(time_s);
  const Sample& before = samples_[next == 0 ? 0 : next - 1];
  const double elapsed_s = time_s - before.time_s;
  if (next == 0 || next == samples_.size()) {
    return blend(1, before.integral, elapsed_s, before.reading);
  }
  const Sample& after = samples_[next];
  const double half = elapsed_s / (after.time_s - before.time_s) / 2;
  return blend(1, before.integral, elapsed_s, blend(1 - half, before.reading, half, after.reading));
}

ImuReading ImuLog::mean(double begin_s, double end_s) const {
  const double rate_hz = 1 / (end_s - begin_s);
  return blend(rate_hz, integral(end_s), -rate_hz, integral(begin_s));
}

ImuLog::Roughness ImuLog::roughness(double time_s) const {
  return samples_[std::min(count_until(time_s), samples_.size() - 1)].roughness;
}

double ImuLog::longest_gap_s(double begin_s, double end_s) const {
  double longest_s = std::max({0.0, samples_.front().time_s - begin_s, end_s - latest_s()});
  for (std::size_t next = std::max<std::size_t>(count_until(begin_s), 1);
       next < samples_.size() && samples_[next - 1].time_s < end_s; ++next) {
    longest_s = std::max(longest_s, samples_[next].time_s - samples_[next - 1].time_s);
  }
  return longest_s;
}

}  // namespace lissom
