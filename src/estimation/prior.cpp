#include "estimation/prior.hpp"

#include "estimation/linear_solver.hpp"

namespace lissom {

Prior::Prior(std::span<const Knot> knots, const InertialState& inertial, const StateVector& sigmas)
    : knots_{knots[0], knots[1]}, inertial_(inertial) {
  equations_.reset(sigmas.layout);
  equations_.hessian.diagonal() = sigmas.values.array().square().inverse();
}

Prior::Prior(std::span<const Knot> knots, const InertialState& inertial,
             const NormalEquations& equations)
    : knots_{knots[0], knots[1]}, inertial_(inertial) {
  equations_.layout = equations.layout.with_knots(kKnots);
  const int kept = equations_.layout.size();
  const int gone = equations.layout.size() - kept;
  const Eigen::MatrixXd hessian = equations.hessian.selfadjointView<Eigen::Lower>();

  LinearSolver solver;
  solver.factorise(hessian.topLeftCorner(gone, gone));
  const Eigen::MatrixXd coupling = hessian.topRightCorner(gone, kept);
  const Eigen::MatrixXd gain = solver.solve(coupling).transpose();
  equations_.hessian = hessian.bottomRightCorner(kept, kept) - gain.lazyProduct(coupling);
  equations_.gradient =
      equations.gradient.tail(kept) - gain.lazyProduct(equations.gradient.head(gone));
}

void Prior::add_process_noise(const StateVector& sigmas) {
  // Adds σ² to one variance at a time, in information form, by the Sherman-Morrison formula.
  Eigen::VectorXd column;
  for (int state = 0; state < equations_.layout.size(); ++state) {
    const double sigma = sigmas.values[state];
    if (sigma == 0) continue;
    column = equations_.hessian.col(state);
    const double gain = sigma * sigma / (1 + sigma * sigma * column[state]);
    equations_.gradient -= gain * equations_.gradient[state] * column;
    equations_.hessian -= gain * column.lazyProduct(column.transpose());
  }
}

void Prior::add_to(NormalEquations& equations, std::span<const Knot> knots,
                   const InertialState& inertial) const {
  StateVector moved{equations_.layout};
  for (int i = 0; i < kKnots; ++i) knots[i].subtract(knots_[i], moved, i);
  inertial.subtract(inertial_, moved);
  const Eigen::MatrixXd& hessian = equations_.hessian;
  const Eigen::VectorXd gradient = equations_.gradient + hessian.lazyProduct(moved.values);

  // The window's other knots lie between these two parts.
  const int head = moved.layout.shared_begin();
  const int tail = moved.layout.shared_size();
  equations.hessian.topLeftCorner(head, head) += hessian.topLeftCorner(head, head);
  equations.hessian.bottomLeftCorner(tail, head) += hessian.bottomLeftCorner(tail, head);
  equations.hessian.bottomRightCorner(tail, tail) += hessian.bottomRightCorner(tail, tail);
  equations.gradient.head(head) += gradient.head(head);
  equations.gradient.tail(tail) += gradient.tail(tail);
}

}  // namespace lissom
