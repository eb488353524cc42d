#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include "estimation/interval_trajectory.hpp"
#include "map/sparse_map.hpp"
#include "tracking/slicer.hpp"

namespace lissom::lidars {

/// Where a LiDAR is on the rig, and by how much its stamps are late.
struct Mount {
  Pose first_from_lidar;
  double lag_s = 0;
};

/// Some seconds of the tracked motion, and of what two LiDARs saw meanwhile.
struct MountStretch {
  struct Piece {
    double begin_s = 0;
    double end_s = 0;
    IntervalTrajectory trajectory;
    std::vector<Observation> seen;  ///< By the first LiDAR.

    [[nodiscard]] Pose pose_at(double time_s) const {
      return trajectory.at((time_s - begin_s) / (end_s - begin_s));
    }
  };

  /// Null where there is none.
  [[nodiscard]] const Piece* piece_at(double time_s) const {
    const auto found = std::ranges::lower_bound(pieces, time_s, {}, &Piece::end_s);
    return found != pieces.end() && found->begin_s <= time_s ? &*found : nullptr;
  }

  std::deque<Piece> pieces;
  std::deque<TimedSweep> sweeps;  ///< Of the other, in its own frame and on its own clock.
  double range_m = 0;
  double slant_m = 0;  ///< Of the other. See LidarIntrinsics.
};

}  // namespace lissom::lidars
