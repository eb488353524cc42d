#pragma once

#include <cmath>

#include "estimation/robust_kernels.hpp"
#include "estimation/state.hpp"
#include "geometry/moments.hpp"

// All is inline, so that it compiles into the solvers' vectorised loops.

namespace lissom {

/// Of a point's distance from a plane, by a step of Block::kPose about a pivot. `arm` leads from
/// the pivot to the point: for a return, it is the beam.
inline Vector6 point_to_plane_jacobian(const Vector3& arm, const Vector3& normal) {
  return stacked(arm.cross(normal), normal);
}

/// The same by the poses of an interval's two knots, for a point seen at a fraction α of it: the
/// step of its pose is (1 − α) of the first's and α of the second's.
inline Eigen::Matrix<double, 1, 12> by_knot_poses(const Vector6& by_pose, double fraction) {
  Eigen::Matrix<double, 1, 12> row;
  row.head<6>() = (1 - fraction) * by_pose;
  row.tail<6>() = fraction * by_pose;
  return row;
}

/// Scales the weights of points that were seen together on one plane, given their sum. They share
/// some errors, so many say little more than a few.
inline double independence_of(double total_weight) {
  /// The share of the variance that is common: no surface is quite a plane, no scanner quite true.
  constexpr double kCommonVariance = 0.3;
  return 1 / (1 + kCommonVariance * total_weight);
}

/// The point-to-plane residuals of all that lies on one plane, which is itself unknown. It is the
/// LiDAR's constraint in both the window and the batch solver.
///
/// A step π of the plane adds π · (1, u, v) to the distance of a point at (u, v) on it. Eliminating
/// π by a Schur complement leaves a term among the poses that saw the plane, as in Liu and Zhang,
/// "BALM: Bundle Adjustment for Lidar Mapping", 2020.
class PlaneFactor {
 public:
  /// `column_axis` is zero, unless the plane stands for a pole: that may lean, but not rotate about
  /// its axis. `variance_m2` is of the distance of a point of weight 1.
  PlaneFactor(const Vector3& normal, const Vector3f& column_axis, double variance_m2)
      : normal_(normal), variance_m2_(variance_m2) {
    if (column_axis.isZero()) {
      tangents_.row(0) = normal.unitOrthogonal();
      tangents_.row(1) = normal.cross(tangents_.row(0));
    } else {
      tangents_ << column_axis.cast<double>().transpose(), 0, 0, 0;
    }
    clear();
  }

  /// Before any point is added: the plane may shift, but not tilt.
  void hold_normal() { tangents_.setZero(); }

  /// Forgets the points.
  void clear() {
    // This keeps the plane solvable when its points lie on a line.
    constexpr double kRegularisation = 1e-9;
    hessian_ = kRegularisation / variance_m2_ * Matrix3::Identity();
    gradient_.setZero();
  }

  struct Residual {
    Vector3 by_plane;  ///< (1, u, v)
    double distance_m;
    double weight;  ///< Its inverse variance, under the robust kernel.
  };
  /// Adds a point that moves with a pose, at an offset from the plane's centre.
  Residual add_point(const Vector3& offset, double distance_m, double weight, double independence) {
    /// The width of Cauchy's kernel at which it is 95 % efficient on Gaussian noise.
    constexpr double kCauchySigmas = 2.4;
    const double robust = cauchy_weight(weight * distance_m * distance_m,
                                        kCauchySigmas * kCauchySigmas * variance_m2_);
    Residual residual{by_plane(offset), distance_m, weight * independence / variance_m2_ * robust};
    add(residual);
    return residual;
  }
  /// Adds points that stay put, by their moments alone: the map's surfel.
  void add_fixed_points(const Moments& points, const Vector3& centre, double independence) {
    const double weight = points.weight() * independence / variance_m2_;
    const Vector3 offset = points.mean() - centre;
    const Eigen::Matrix<double, 2, 3> spread = weight * tangents_ * points.covariance();
    add({by_plane(offset), normal_.dot(offset), weight});
    hessian_.bottomRightCorner<2, 2>() += spread * tangents_.transpose();
    gradient_.tail<2>() += spread * normal_;
  }

  [[nodiscard]] double total_weight() const { return hessian_(0, 0); }
  /// Takes an offset from the centre to (u, v).
  [[nodiscard]] const Eigen::Matrix<double, 2, 3>& tangents() const { return tangents_; }

  struct Elimination {
    Matrix3 whitening;        ///< W, such that Wᵀ W is the covariance of π.
    Vector3 offset_from_fit;  ///< −π for the plane that fits best with the poses held.
  };
  [[nodiscard]] Elimination eliminate() const {
    // The inverse of the lower Cholesky factor, written out because it is needed so often.
    const double x = 1 / std::sqrt(hessian_(0, 0));
    const double yx = hessian_(1, 0) * x;
    const double zx = hessian_(2, 0) * x;
    const double y = 1 / std::sqrt(hessian_(1, 1) - yx * yx);
    const double zy = (hessian_(2, 1) - zx * yx) * y;
    const double z = 1 / std::sqrt(hessian_(2, 2) - zx * zx - zy * zy);
    Matrix3 whitening;
    whitening << x, 0, 0, -yx * x * y, y, 0, (zy * yx * y - zx) * x * z, -zy * y * z, z;
    return {whitening, whitening.transpose() * (whitening * gradient_)};
  }

 private:
  [[nodiscard]] Vector3 by_plane(const Vector3& offset) const {
    const Eigen::Vector2d along = tangents_ * offset;
    return {1, along.x(), along.y()};
  }
  void add(const Residual& residual) {
    hessian_ += residual.weight * residual.by_plane * residual.by_plane.transpose();
    gradient_ += residual.weight * residual.distance_m * residual.by_plane;
  }

  Vector3 normal_;
  double variance_m2_;
  Eigen::Matrix<double, 2, 3> tangents_;
  Matrix3 hessian_;  ///< The plane's own normal equations.
  Vector3 gradient_;
};

}  // namespace lissom
