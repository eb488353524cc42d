#pragma once

#include <vector>

#include "adjustment/chain_equations.hpp"

namespace lissom::adjustment {

/// The coarse level of the preconditioner: the smooth deformations of the whole trajectory, and the
/// shared blocks. They are the few steps Z that a solver which works from knot to knot would take
/// longest to find. See Tang et al., "Comparison of Two-Level Preconditioners Derived from
/// Deflation, Domain Decomposition and Multigrid Methods", J. Sci. Comput. 2009.
///
/// Some knots are control points. Each has a small rigid motion, a rotation θ about the origin and
/// a translation t, which moves a point p by θ × p + t. The knots between two blend their motions.
class CoarseSpace {
 public:
  /// The problem outlives this.
  explicit CoarseSpace(const BatchProblem& problem);

  [[nodiscard]] int controls() const { return static_cast<int>(controls_.size()); }
  [[nodiscard]] int size() const { return 6 * controls() + layout_.shared_size(); }
  /// Of a shared state, given its index in the problem's layout.
  [[nodiscard]] int coarse_index(int state) const {
    return state == StateLayout::kAbsent ? state : state - layout_.shared_begin() + 6 * controls();
  }
  /// The control point at or before an interval's first knot. Both its knots blend it and the next.
  [[nodiscard]] int control_of(int interval) const { return control_of_[interval]; }
  /// The share of the next control point in a knot.
  [[nodiscard]] double share(int control, int knot) const {
    return static_cast<double>(knot - controls_[control]) /
           (controls_[control + 1] - controls_[control]);
  }

  /// Z y and Zᵀ x.
  [[nodiscard]] Eigen::VectorXd to_fine(const Eigen::VectorXd& coarse) const;
  [[nodiscard]] Eigen::VectorXd to_coarse(const Eigen::VectorXd& fine) const;
  /// The lower triangle of Zᵀ H Z.
  [[nodiscard]] Eigen::MatrixXd project(const ChainEquations& equations) const;

 private:
  /// How a knot's step follows from those of its two control points.
  struct Blend {
    Eigen::Matrix<double, 6, 12> pose = decltype(pose)::Zero();
    Eigen::Matrix<double, 3, 12> velocity = decltype(velocity)::Zero();
  };
  [[nodiscard]] Blend blend(int knot) const;

  const BatchProblem& problem_;
  StateLayout layout_;
  std::vector<int> controls_;    ///< Their knots.
  std::vector<int> control_of_;  ///< For each knot.
};

}  // namespace lissom::adjustment
