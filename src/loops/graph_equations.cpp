#include "loops/graph_equations.hpp"

#include <Eigen/SparseCholesky>
#include <array>
#include <random>

namespace lissom::loops {

struct GraphEquations::Factorised : Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> {};

GraphEquations::GraphEquations(std::size_t blocks)
    : gradient_(Eigen::VectorXd::Zero(6 * static_cast<Eigen::Index>(blocks))) {}

GraphEquations::~GraphEquations() = default;

double GraphEquations::add(std::span<const Term> terms, const Matrix6& weight,
                           const Vector6& residual) {
  for (const Term& row : terms) {
    const Matrix6 weighted = row.jacobian.transpose() * weight;
    gradient_.segment<6>(6 * static_cast<Eigen::Index>(row.block)) += weighted * residual;
    for (const Term& column : terms) {
      if (column.block > row.block) continue;
      lower_.try_emplace({row.block, column.block}, Matrix6::Zero()).first->second +=
          weighted * column.jacobian;
    }
  }
  return residual.dot(weight * residual);
}

double GraphEquations::add(const GraphFactor& factor, Matrix6 covariance,
                           const FactorResidual& linearised) {
  /// No two nodes are tied more tightly, which keeps the matrix well conditioned.
  constexpr double kLeastVariance = 1e-10;
  covariance.diagonal().array() += kLeastVariance;
  for (int i = factor.rows(); i < 6; ++i) covariance(i, i) = 1;
  const std::array terms{Term{factor.first.submap, linearised.first_jacobian},
                         Term{factor.second.submap, linearised.second_jacobian}};
  return add(std::span(terms).first(terms[0].block == terms[1].block ? 1 : 2), covariance.inverse(),
             linearised.residual);
}

double GraphEquations::add_prior(std::size_t block, const Vector6& sigmas, const Vector6& excess) {
  return add(std::array{Term{block, Matrix6::Identity()}},
             sigmas.cwiseAbs2().cwiseInverse().asDiagonal(), excess);
}

bool GraphEquations::factorise() {
  std::vector<Eigen::Triplet<double>> cells;
  cells.reserve(36 * lower_.size());
  for (const auto& [place, block] : lower_) {
    for (int i = 0; i < 36; ++i)
      cells.emplace_back(6 * place.first + i % 6, 6 * place.second + i / 6, block(i));
  }
  Eigen::SparseMatrix<double> information(gradient_.size(), gradient_.size());
  information.setFromTriplets(cells.begin(), cells.end());
  factorised_ = std::make_unique<Factorised>();
  factorised_->compute(information);
  return factorised_->info() == Eigen::Success;
}

Eigen::VectorXd GraphEquations::step() const {
  return -factorised_->solve(gradient_);
}

double GraphEquations::log_determinant() const {
  const Eigen::VectorXd pivots = factorised_->matrixL().nestedExpression().diagonal();
  return 2 * pivots.array().log().sum();
}

void GraphEquations::draw(const std::function<void(const Eigen::VectorXd&)>& visit) const {
  std::mt19937 bits;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  Eigen::VectorXd white(gradient_.size());
  for (int count = 0; count < kDraws; ++count) {
    for (double& value : white) value = bits() % 2 == 0 ? 1 : -1;
    visit(factorised_->permutationPinv() * factorised_->matrixU().solve(white));
  }
}

}  // namespace lissom::loops
