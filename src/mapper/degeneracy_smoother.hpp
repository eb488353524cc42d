#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// An interval that is in the sparse map, and what happened to the submaps as it entered.
struct FusedInterval {
  MarginalisedInterval marginalised;
  std::vector<SubmapChanges> changes;
  std::vector<TimedGain> gains = {};  ///< Of a loop that it closed.
};

/// Holds back the intervals of a stretch in which the IMU alone carried the position, as along a
/// tunnel. At its end the LiDAR reveals the error of the velocity, and with it most of the error
/// of the position, and the window jumps. That jump is spread back over the stretch. All other
/// intervals pass straight through.
class DegeneracySmoother {
 public:
  void add(FusedInterval fused);
  /// Lets all go: no more will come from the same window.
  void flush();
  /// The oldest that need not wait.
  std::optional<FusedInterval> take();

  /// Whether a deformation of the map waits in it.
  [[nodiscard]] bool holds_deformation() const;
  [[nodiscard]] bool is_empty() const { return held_.empty() && released_.empty(); }

 private:
  void spread(const Vector3& jump);
  void release_oldest();

  std::deque<FusedInterval> held_;
  std::deque<FusedInterval> released_;
  std::size_t held_returns_ = 0;
  std::vector<Vector3> directions_;
  double release_s_ = -HUGE_VAL;
};

}  // namespace lissom
