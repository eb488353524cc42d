#pragma once

#include <chrono>

namespace lissom {

/// Adds the time that it lives to a total.
class StageClock {
 public:
  explicit StageClock(double& total_s) : total_s_(total_s) {}
  ~StageClock() { total_s_ += std::chrono::duration<double>(Clock::now() - start_).count(); }
  StageClock(const StageClock&) = delete;
  StageClock& operator=(const StageClock&) = delete;

 private:
  using Clock = std::chrono::steady_clock;
  double& total_s_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace lissom
