#include "tracking/prior.hpp"

#include <vector>

#include "tracking/linear_solver.hpp"

namespace lissom {
namespace {

constexpr int kShared = InertialState::kSize;
constexpr int kSize = NormalEquations::knot_index(Prior::kKnots);

}  // namespace

Prior::Prior(const InertialState& inertial, const Knots& knots, const Eigen::VectorXd& sigmas)
    : inertial_(inertial), knots_(knots) {
  equations_.reset(kKnots);
  equations_.hessian.diagonal() = sigmas.array().square().inverse();
}

Prior Prior::marginal(const NormalEquations& equations, const InertialState& inertial,
                      const Knots& knots) {
  const int leaving = static_cast<int>(equations.gradient.size()) - kSize;
  std::vector<int> kept(kSize);
  for (int i = 0; i < kSize; ++i) kept[i] = i < kShared ? i : i + leaving;
  const auto gone = Eigen::seqN(kShared, leaving);
  const Eigen::MatrixXd hessian = equations.hessian.selfadjointView<Eigen::Lower>();

  LinearSolver solver;
  solver.factor(hessian(gone, gone));
  const Eigen::MatrixXd coupling = hessian(gone, kept);
  const Eigen::MatrixXd gain = solver.solve(coupling).transpose();
  Prior prior;
  prior.inertial_ = inertial;
  prior.knots_ = knots;
  prior.equations_.hessian = hessian(kept, kept) - gain.lazyProduct(coupling);
  prior.equations_.gradient = equations.gradient(kept) - gain.lazyProduct(equations.gradient(gone));
  return prior;
}

void Prior::wander(const InertialState::Correction& sigmas) {
  // Adds σ² to one variance at a time, in information form (Sherman–Morrison).
  for (int i = 0; i < kShared; ++i) {
    const double variance = sigmas[i] * sigmas[i];
    const Eigen::Matrix<double, kSize, 1> column = equations_.hessian.col(i);
    const double gain = variance / (1 + variance * column[i]);
    equations_.gradient -= gain * equations_.gradient[i] * column;
    equations_.hessian -= gain * column.lazyProduct(column.transpose());
  }
}

void Prior::add_to(NormalEquations& equations, const InertialState& inertial,
                   const Knots& knots) const {
  Eigen::Matrix<double, kSize, 1> moved;
  moved << inertial.correction_from(inertial_), knots[0].correction_from(knots_[0]),
      knots[1].correction_from(knots_[1]);
  equations.hessian.topLeftCorner<kSize, kSize>() += equations_.hessian;
  equations.gradient.head<kSize>() += equations_.gradient + equations_.hessian.lazyProduct(moved);
}

}  // namespace lissom
