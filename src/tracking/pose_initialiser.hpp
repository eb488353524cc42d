#pragma once

#include <optional>
#include <utility>

#include "tracking/adaptive_resolution.hpp"
#include "tracking/coarse_icp.hpp"
#include "tracking/failure_detector.hpp"
#include "tracking/plane_matcher.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// How the first velocity is searched for. A wrong one can fit well, as along a road, and then
/// spoils the positions but hardly the rotations.
enum class VelocitySearch { kThorough, kUntilItFits };

/// Brings the window's newest intervals into the solver's basin of convergence, by coarse ICP from
/// several guesses, when their prediction cannot be trusted: at the start, after a dropout, and
/// without an IMU before each solve, unless the scanner is slow.
class PoseInitialiser {
 public:
  enum class Start {
    kMustWait,  ///< Nothing was moved. It is to be called again, with more on either side.
    kUnknown,   ///< One of the scans is empty.
    kFound,
    kAtRest,  ///< The view cannot tell, and the IMU feels no motion.
  };
  /// Finds the velocity that aligns the intervals from `first_new` on with those before, the first
  /// full scan. If it `may_wait`, it does so for a fit that is nearly degenerate.
  Start initialise_velocity(Window& window, int first_new, const SparseMap& map,
                            const AdaptiveResolution& resolution, VelocitySearch search,
                            bool may_wait);
  /// Aligns the intervals from `first_new` on with the map and with those before. It gives up on a
  /// keyframe that fits nowhere, and when the IMU has been alone for so long that the rig could be
  /// in any room or storey that looks the same. Without an IMU, it gives up on a poor fit after a
  /// dropout. `solved` are the grids of the last solve, or none if it was degenerate.
  TrackingFailure initialise_pose(Window& window, int first_new, const SparseMap& map,
                                  const AdaptiveResolution& resolution,
                                  std::span<VoxelPlaneGrid> solved);

  /// The worst fit of a sweep that no IMU has placed, as a share of the usual, since the last call.
  double take_worst_fit() { return std::exchange(worst_fit_, 1); }

 private:
  double worst_fit_ = 1;
  PlaneMatcher trusted_;
  std::optional<Vector3> tentative_velocity_m_s_;
  int quick_left_ = 0;
  IcpFitness quick_fit_;  ///< In the solver's grids, of the last thorough alignment.
  // Running means of the fitness.
  double usual_inliers_ = 0;
  double usual_outliers_ = 0;
  double usual_information_ = 0;
};

}  // namespace lissom
