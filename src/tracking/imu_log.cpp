#include "tracking/imu_log.hpp"

#include <algorithm>

namespace lissom {
namespace {

ImuReading blend(double a_factor, const ImuReading& a, double b_factor, const ImuReading& b) {
  return {a_factor * a.gyro_rad_s + b_factor * b.gyro_rad_s,
          a_factor * a.accel_m_s2 + b_factor * b.accel_m_s2};
}

}  // namespace

void ImuLog::add(double time_s, const ImuReading& reading) {
  if (empty()) {
    samples_.push_back({time_s, reading, {}});
  } else if (const Sample last = samples_.back(); time_s > last.time_s) {
    const double half_s = (time_s - last.time_s) / 2;
    samples_.push_back(
        {time_s, reading, blend(1, last.integral, half_s, blend(1, last.reading, 1, reading))});
  }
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

double ImuLog::longest_gap_s(double begin_s, double end_s) const {
  double longest_s = std::max({0.0, samples_.front().time_s - begin_s, end_s - latest_s()});
  for (std::size_t next = std::max<std::size_t>(count_until(begin_s), 1);
       next < samples_.size() && samples_[next - 1].time_s < end_s; ++next) {
    longest_s = std::max(longest_s, samples_[next].time_s - samples_[next - 1].time_s);
  }
  return longest_s;
}

}  // namespace lissom
