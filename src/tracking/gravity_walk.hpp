#pragma once

#include <optional>

#include "geometry/pose.hpp"

namespace lissom {

/// The process noise of gravity's direction in the map. Gravity stays, but a scanner's errors of
/// calibration bend the map as the rig travels, each scanner's at its own rate. That rate is found
/// by covariance matching: the estimate's steps must be as large as the filter expects. See Myers
/// and Tapley, "Adaptive Sequential Estimation with Unknown Noise Statistics", 1976.
class GravityWalk {
 public:
  struct Step {
    double duration_s = 0;
    double views = 0;  ///< The distance travelled, in typical ranges.
    // At its end.
    Vector3 up;
    double variance_rad2 = 0;  ///< About both horizontal axes together.
  };
  /// Returns the standard deviation to add for this step, about each axis.
  double sigma_rad(const Step& step);

 private:
  void adapt(const Step& step);

  double per_view_rad2_ = 4e-8;  ///< It starts as for a scanner that is fairly well calibrated.
  std::optional<Step> start_;    ///< Of the present comparison, with the sums since.
};

}  // namespace lissom
