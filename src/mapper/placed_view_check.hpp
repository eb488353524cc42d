#pragma once

#include <vector>

#include "common/tape.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

/// Notices sweeps that some program has already placed in a world frame. They fit each other as
/// they are, so the rig seems to stand still. But returns are densest round the scanner, and the
/// middle of each sweep travels with it.
class PlacedViewCheck {
 public:
  void add(const MarginalisedInterval& marginalised);

  /// How far that middle typically is from its usual place, if the rig's motion cannot explain it.
  /// Otherwise 0.
  [[nodiscard]] double unexplained_travel_m() const;
  void transfer(Tape& tape) { tape(views_, samples_, from_s_); }

 private:
  /// The returns of a few seconds.
  struct View {
    Vector3 middle;  ///< In the LiDAR's frame.
    double size_m = 0;
    Pose map_from_lidar;
  };

  std::vector<View> views_;
  std::vector<Vector3> samples_;
  double from_s_ = 0;
};

}  // namespace lissom
