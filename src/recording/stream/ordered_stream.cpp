#include "recording/stream/ordered_stream.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace lissom {
namespace {

/// Sweeps are large, so they wait only briefly for an IMU that has fallen silent.
constexpr std::int64_t kMaxWaitForImuNs = 2 * kSecondNs;
constexpr std::size_t kMaxHeldSweeps = 2000;  // For stamps that barely advance.
/// IMU samples are small, and may wait minutes for the LiDAR.
constexpr std::size_t kMaxHeldSamples = 100'000;

}  // namespace

OrderedStream::OrderedStream(Source& source)
    : source_(source),
      lidars_(std::max<std::size_t>(1, source.overview().rig.lidars.size()), Sweeps("sweeps")) {}

OrderedStream::Sweeps& OrderedStream::next_sweeps() {
  return *std::ranges::min_element(lidars_, {}, [&](const Sweeps& one) {
    return std::tuple(one.empty(), source_.overview().is_live && !one.is_plausible(),
                      one.empty() ? 0 : one.first_stamp_ns());
  });
}

bool OrderedStream::has_waited(const Sweeps& sweeps, std::int64_t wait_ns) const {
  return !sweeps.empty() && std::ranges::any_of(lidars_, [&](const Sweeps& one) {
    return one.has_passed(sweeps.first_stamp_ns() + wait_ns);
  });
}

bool OrderedStream::can_deliver(const Sweeps& sweeps) const {
  if (ended_ || sweeps.size() > kMaxHeldSweeps || samples_.size() > kMaxHeldSamples) return true;
  if (source_.overview().is_live) {
    return sweeps.is_plausible() || (gave_a_sweep_ && samples_.is_plausible());
  }
  if (!has_waited(sweeps, Sweeps::kWaitNs)) return false;
  return !source_.overview().rig.has_imu || samples_.has_waited() ||
         has_waited(sweeps, kMaxWaitForImuNs);
}

bool OrderedStream::is_sample_next(const Sweeps& sweeps) const {
  if (samples_.empty() || sweeps.empty()) return sweeps.empty() && !samples_.empty();
  if (source_.overview().is_live && gave_a_sweep_ && !ended_ &&
      samples_.is_plausible() != sweeps.is_plausible()) {
    return samples_.is_plausible();
  }
  return samples_.first_stamp_ns() <= sweeps.first_stamp_ns();
}

std::optional<Reading> OrderedStream::next(std::int64_t skip_before_ns, Warnings& warnings) {
  const std::int64_t floor_ns = source_.overview().is_live ? -kMaxStampNs : delivered_ns_;
  while (!can_deliver(next_sweeps())) {
    std::optional<Reading> reading = source_.next(skip_before_ns, warnings);
    if (!reading) {
      ended_ = true;
      for (Sweeps& sweeps : lidars_) sweeps.finish(warnings);
      samples_.finish(warnings);
    } else if (auto* sweep = std::get_if<CountedSweep>(&*reading)) {
      Sweeps& own = lidars_[sweep->lidar];
      own.push(std::move(*sweep), floor_ns, warnings);
    } else if (std::holds_alternative<Image>(*reading)) {
      return reading;
    } else {
      samples_.push(std::get<ImuSample>(*reading), floor_ns, warnings);
    }
  }
  Sweeps& sweeps = next_sweeps();
  if (is_sample_next(sweeps)) {
    delivered_ns_ = samples_.first_stamp_ns();
    return samples_.take();
  }
  if (sweeps.empty()) return std::nullopt;
  delivered_ns_ = sweeps.first_stamp_ns();
  gave_a_sweep_ = true;
  return sweeps.take();
}

}  // namespace lissom
