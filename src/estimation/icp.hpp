#pragma once

#include <functional>
#include <optional>

#include "estimation/plane_factor.hpp"
#include "geometry/rotation.hpp"

namespace lissom {

/// The normal equations of weighted point-to-plane distances, for one rigid motion about a pivot.
struct PointToPlaneSums {
  Vector3 pivot = Vector3::Zero();
  Matrix6 hessian = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();
  std::size_t correspondences = 0;

  void add(const Vector3& point, const Vector3& normal, double distance_m, double weight) {
    const Vector6 jacobian = point_to_plane_jacobian(point - pivot, normal);
    hessian += weight * jacobian * jacobian.transpose();
    gradient += weight * distance_m * jacobian;
    ++correspondences;
  }
  /// A point at an offset from the mean of a distribution, whose inverse covariance is given.
  void add(const Vector3& point, const Vector3& offset, const Matrix3& information) {
    Eigen::Matrix<double, 3, 6> jacobian;
    jacobian << -skew(point - pivot), Matrix3::Identity();
    const Eigen::Matrix<double, 6, 3> weighted = jacobian.transpose() * information;
    hessian += weighted * jacobian;
    gradient += weighted * offset;
    ++correspondences;
  }
};

struct IcpSettings {
  Vector3 pivot = Vector3::Zero();  ///< In the source's frame, near its middle.
  double lever_arm_m = 1;           ///< A rotation counts by how far it moves a point this far off.

  /// The robust kernel's width shrinks by `annealing` from the first to the last.
  double first_width_m = 0;
  double last_width_m = 0;
  double annealing = 0.5;
  /// At each width but the last, which gets five.
  int max_iterations_per_width = 1;
  double converged_in_widths = 0.1;  ///< A shorter step is the last at its width.

  // Either of these two holds a direction that no surface constrains.
  Vector6 guess_information = Vector6::Zero();  ///< Of a Gaussian prior at the guess.
  double damping = 0;  ///< Levenberg's, as a share of the translation's information.

  std::size_t min_correspondences = 0;
};

/// Finds correspondences for the source at this pose, and adds each to the sums, weighted by a
/// robust kernel of this width.
using IcpAssociation =
    std::function<void(const Pose& target_from_source, double width_m, PointToPlaneSums& sums)>;

/// Robust point-to-plane ICP: Chen and Medioni (1992), as described in Rusinkiewicz, "A Symmetric
/// Objective Function for ICP", SIGGRAPH 2019. The shrinking kernel is the idea of Yang et al.,
/// "Graduated Non-Convexity for Robust Spatial Perception", RA-L 2020.
///
/// Returns target_from_source, or nothing when there are too few correspondences.
std::optional<Pose> align_point_to_plane(const Pose& guess, const IcpSettings& settings,
                                         const IcpAssociation& associate);

}  // namespace lissom
