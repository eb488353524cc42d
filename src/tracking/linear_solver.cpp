#include "tracking/linear_solver.hpp"

#include <Eigen/Cholesky>

namespace lissom {

bool LinearSolver::factor(const Eigen::MatrixXd& matrix) {
  lower_ = matrix;
  return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(lower_).info() == Eigen::Success;
}

Eigen::MatrixXd LinearSolver::solve(Eigen::MatrixXd right_sides) const {
  for (auto column : right_sides.colwise()) {
    lower_.triangularView<Eigen::Lower>().solveInPlace(column);
    lower_.triangularView<Eigen::Lower>().adjoint().solveInPlace(column);
  }
  return right_sides;
}

Eigen::MatrixXd LinearSolver::inverse_block(int first, int size) const {
  Eigen::MatrixXd units = Eigen::MatrixXd::Zero(lower_.rows(), size);
  units.middleRows(first, size).setIdentity();
  return solve(units).middleRows(first, size);
}

}  // namespace lissom
