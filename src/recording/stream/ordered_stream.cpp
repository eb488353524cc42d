#include "recording/stream/ordered_stream.hpp"

#include <utility>

namespace lissom {
namespace {

/// Sweeps are large, so they wait only briefly for an IMU that has fallen silent.
constexpr std::int64_t kMaxWaitForImuNs = 2 * kSecondNs;
constexpr std::size_t kMaxHeldSweeps = 2000;  // For stamps that barely advance.
/// IMU samples are small, and may wait minutes for the LiDAR.
constexpr std::size_t kMaxHeldSamples = 100'000;

}  // namespace

bool OrderedStream::can_deliver() const {
  if (ended_ || sweeps_.size() > kMaxHeldSweeps || samples_.size() > kMaxHeldSamples) return true;
  if (source_.overview().is_live) {
    return sweeps_.is_plausible() || (gave_a_sweep_ && samples_.is_plausible());
  }
  if (!sweeps_.has_waited()) return false;
  return !source_.overview().rig.has_imu || samples_.has_waited() ||
         sweeps_.has_waited(kMaxWaitForImuNs);
}

bool OrderedStream::is_sample_next() const {
  if (samples_.empty() || sweeps_.empty()) return sweeps_.empty() && !samples_.empty();
  if (source_.overview().is_live && gave_a_sweep_ && !ended_ &&
      samples_.is_plausible() != sweeps_.is_plausible()) {
    return samples_.is_plausible();
  }
  return samples_.first_stamp_ns() <= sweeps_.first_stamp_ns();
}

std::optional<Reading> OrderedStream::next(std::int64_t skip_before_ns, Warnings& warnings) {
  const std::int64_t floor_ns = source_.overview().is_live ? -kMaxStampNs : delivered_ns_;
  while (!can_deliver()) {
    std::optional<Reading> reading = source_.next(skip_before_ns, warnings);
    if (!reading) {
      ended_ = true;
      sweeps_.finish(warnings);
      samples_.finish(warnings);
    } else if (auto* sweep = std::get_if<CountedSweep>(&*reading)) {
      sweeps_.push(std::move(*sweep), floor_ns, warnings);
    } else if (std::holds_alternative<Image>(*reading)) {
      return reading;
    } else {
      samples_.push(std::get<ImuSample>(*reading), floor_ns, warnings);
    }
  }
  if (is_sample_next()) {
    delivered_ns_ = samples_.first_stamp_ns();
    return samples_.take();
  }
  if (sweeps_.empty()) return std::nullopt;
  delivered_ns_ = sweeps_.first_stamp_ns();
  gave_a_sweep_ = true;
  return sweeps_.take();
}

}  // namespace lissom
