#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "sensors/measurements.hpp"

namespace lissom {

/// Gives back their even spacing to the samples of an IMU that are stamped as they reach the
/// computer, several at a time, as over USB or a serial line.
class ImuBursts {
 public:
  /// Nothing unless these first samples, in the order of their stamps, come in bursts.
  static std::optional<ImuBursts> find(const std::vector<ImuSample>& samples);

  /// Takes the stamps in the order of arrival.
  std::int64_t spread(std::int64_t stamp_ns);

 private:
  ImuBursts(std::int64_t period_ns, std::int64_t burst_ns)
      : period_ns_(period_ns), burst_ns_(burst_ns) {}

  std::int64_t period_ns_;
  std::int64_t burst_ns_;  ///< From the start of one to that of the next, for the longer ones.
  std::optional<std::int64_t> latest_ns_;
};

}  // namespace lissom
