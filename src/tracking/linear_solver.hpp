#pragma once

#include <Eigen/Core>

namespace lissom {

/// Cholesky factorisation, kept in one file because it is slow to compile.
class LinearSolver {
 public:
  /// Reads the lower triangle. False when the matrix is not positive definite.
  bool factor(const Eigen::MatrixXd& matrix);
  [[nodiscard]] Eigen::MatrixXd solve(Eigen::MatrixXd right_sides) const;
  /// A block on the diagonal of the matrix's inverse.
  [[nodiscard]] Eigen::MatrixXd inverse_block(int first, int size) const;

 private:
  Eigen::MatrixXd lower_;
};

}  // namespace lissom
