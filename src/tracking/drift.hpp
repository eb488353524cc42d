#pragma once

#include <span>
#include <vector>

#include "common/tape.hpp"
#include "geometry/pose_covariance.hpp"
#include "tracking/plane_matcher.hpp"

namespace lissom {

/// What the surfaces in view say about the error that a pose inherits from the map.
struct MapUncertainty {
  double mapped_s = 0;  ///< When they were first mapped, on average.
  double noise_m = 0;   ///< Their typical thickness, as observed.
  double range_m = 0;

  /// The error that a step from one view to the next adds.
  [[nodiscard]] double view_error_m() const;
};
/// `now_s` stands in for the surfaces that are not in the map yet.
MapUncertainty find_map_uncertainty(std::span<const PlaneMatch> matches,
                                    std::span<const Observation> observations, double now_s);

/// The error of a rigid view that the planes' distances from the map imply, summed over the axes.
/// It is White's sandwich estimator with one cluster for each plane, so unlike the window's
/// covariance it grows with whatever does not fit: see Cameron and Miller, "A Practitioner's Guide
/// to Cluster-Robust Inference", 2015.
PoseVariance find_view_misfit(std::span<const PlaneMatch> matches,
                              std::span<const Observation> observations);

/// Turns the window's covariance, which takes the map as exact, into one against the first pose.
///
/// A pose is as wrong as the pose that mapped the surfaces in view, and a little more. So the
/// covariance grows while the rig explores, stays while it rests, and falls when it comes back.
class DriftCovariance {
 public:
  /// Both covariances are of a rotation about the LiDAR and then its position, in the map's axes.
  Matrix6 add(double time_s, const Vector3& position, const Matrix6& against_map,
              const MapUncertainty& map_uncertainty, bool has_returns);
  /// A loop closure has shrunk the errors so far. The gains are in order, and there is one.
  void shrink(std::span<const TimedGain> gains);

  void transfer(Tape& tape) { tape(records_, peak_, slipped_); }

 private:
  struct Record {
    double time_s = 0;
    Vector3 position;
    Matrix6 inherited;
  };
  std::vector<Record> records_;
  Matrix3 peak_ = Matrix3::Zero();     ///< The position's covariance at its latest peak.
  Matrix3 slipped_ = Matrix3::Zero();  ///< What all degenerate stretches have left in the map.
};

}  // namespace lissom
