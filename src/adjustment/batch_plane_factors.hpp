#pragma once

#include <vector>

#include "adjustment/association.hpp"
#include "adjustment/coarse_space.hpp"
#include "geometry/outer_sum.hpp"

namespace lissom::adjustment {

/// A PlaneFactor for each plane of the whole recording, with the plane eliminated.
///
/// With the planes held, their residuals are part of the chain's equations. Eliminating a plane
/// takes a Schur term Tᵀ T from that Hessian, where T has three rows and couples every knot that
/// saw the plane to every other. That sum is never formed, only multiplied by, so the work follows
/// the number of members.
class BatchPlaneFactors {
 public:
  /// Fits the planes under the robust kernel. The problem outlives this.
  BatchPlaneFactors(const BatchProblem& problem, Association association);

  void add_with_planes_held(ChainEquations& equations) const;
  /// Takes Σ Tᵀ T x from `product`.
  void subtract_schur_term(const Eigen::VectorXd& x, Eigen::VectorXd& product) const;
  /// Takes Σ Zᵀ Tᵀ T Z from the lower triangle of `projected`.
  void subtract_schur_term(const CoarseSpace& space, Eigen::MatrixXd& projected) const;

  /// What the planes say of LidarIntrinsics::lasers(), with the poses held. The centroids must have
  /// tags. It leaves out whatever the shared values could explain: that moves the poses too.
  [[nodiscard]] Evidence evidence_on_lasers() const;

  [[nodiscard]] MapUncertainty map_uncertainty(int interval) const;

 private:
  struct FittedPlane {
    Vector3 normal;
    /// Takes (1, a member's offset) to its Jacobian by the plane's three states, of unit variance.
    Eigen::Matrix<double, 3, 4> by_plane;
    /// The same to its distance from the fitted plane.
    Eigen::Vector4d distance;
    /// The intrinsics' columns of T.
    Eigen::Matrix<float, 3, LidarIntrinsics::kSize> by_intrinsics;
  };
  /// Leaves each member's final weight in it.
  void fit(std::size_t index);
  /// The beam to a member's foot on its plane, and the plane's normal, in the LiDAR's axes.
  [[nodiscard]] std::pair<Vector3, Vector3> as_scanned(const PlaneMember& member,
                                                       const FittedPlane& plane) const;
  [[nodiscard]] LidarIntrinsics::Values by_intrinsics(const PlaneMember& member,
                                                      const FittedPlane& plane) const;
  [[nodiscard]] double distance_m(const PlaneMember& member) const;
  /// Adds a plane's equations on the shared values and then the lasers', with the plane eliminated.
  void add_laser_equations(std::size_t index, std::span<const LaserTag> tags, Evidence& sum) const;
  void sum_interval(int interval, OuterSum& sum) const;
  void sum_schur_term(std::size_t part, const Eigen::VectorXd& x, Eigen::VectorXd& sum) const;
  void sum_schur_term(std::size_t part, const CoarseSpace& space, Eigen::MatrixXd& sum) const;

  const BatchProblem& problem_;
  StateLayout layout_;
  Association association_;
  std::vector<FittedPlane> planes_;
};

}  // namespace lissom::adjustment
