#pragma once

#include <cstdint>
#include <vector>

#include "common/faults.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Notices measurements that are not in SI units. Those from a Recording always are.
class FeedCheck {
 public:
  void note(const ImuSample& sample);
  void note_sweep(bool had_returns, bool has_usable_returns);
  [[nodiscard]] std::vector<ResultFinding> findings() const;

 private:
  double accel_sum_m_s2_ = 0;
  double gyro_sum_rad_s_ = 0;
  std::int64_t samples_ = 0;
  std::int64_t unusable_sweeps_ = 0;
};

}  // namespace lissom
