#pragma once

#include <cstddef>
#include <deque>
#include <limits>
#include <vector>

#include "tracking/settled_interval.hpp"

namespace lissom {

/// Holds back the intervals of a stretch in which the IMU alone carried the position, as along a
/// tunnel. At its end the LiDAR reveals the error of the velocity, and with it most of the error
/// of the position, and the window jumps. That jump is spread back over the stretch.
class LooseStretch {
 public:
  static bool is_loose(const Standing& standing);

  /// Appends to `released` whatever need not wait.
  void add(SettledInterval settled, std::vector<SettledInterval>& released);
  void release_all(std::vector<SettledInterval>& released);

 private:
  void spread(const Vector3& jump);
  void release_oldest(std::vector<SettledInterval>& released);

  std::deque<SettledInterval> held_;
  std::size_t held_returns_ = 0;
  std::vector<Vector3> directions_;
  double release_s_ = -std::numeric_limits<double>::infinity();
};

}  // namespace lissom
