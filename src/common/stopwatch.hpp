#pragma once

#include <chrono>

namespace lissom {

/// Runs from its construction.
class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Adds the time that it lives to a total.
class StageClock {
 public:
  explicit StageClock(double& total_s) : total_s_(total_s) {}
  ~StageClock() { total_s_ += watch_.seconds(); }
  StageClock(const StageClock&) = delete;
  StageClock& operator=(const StageClock&) = delete;

 private:
  double& total_s_;
  Stopwatch watch_;
};

}  // namespace lissom
