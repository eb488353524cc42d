#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>

#include "loops/graph_factor.hpp"

namespace lissom::loops {

/// The sparse normal equations of a graph, in blocks of six unknowns. A node's block has its id,
/// and any others follow those.
class GraphEquations {
 public:
  struct Term {
    std::size_t block = 0;
    Matrix6 jacobian;
  };

  explicit GraphEquations(std::size_t blocks);
  ~GraphEquations();
  GraphEquations(const GraphEquations&) = delete;
  GraphEquations& operator=(const GraphEquations&) = delete;

  // Each returns the squared Mahalanobis distance of its residual.
  double add(std::span<const Term> terms, const Matrix6& weight, const Vector6& residual);
  double add(const GraphFactor& factor, Matrix6 covariance, const FactorResidual& linearised);
  double add_prior(std::size_t block, const Vector6& sigmas,
                   const Vector6& excess = Vector6::Zero());

  /// The rest needs it to have succeeded.
  [[nodiscard]] bool factorise();
  /// Of Gauss-Newton.
  [[nodiscard]] Eigen::VectorXd step() const;
  /// By how much that lowers half the sum of squares.
  [[nodiscard]] double decrease() const { return -gradient_.dot(step()) / 2; }
  [[nodiscard]] double log_determinant() const;
  /// Enough to know an RMS to a tenth.
  static constexpr int kDraws = 48;
  /// Passes so many errors of all unknowns, with their covariance. They are the same on every call.
  void draw(const std::function<void(const Eigen::VectorXd&)>& visit) const;

 private:
  struct Factorised;

  std::map<std::pair<std::size_t, std::size_t>, Matrix6> lower_;
  Eigen::VectorXd gradient_;
  std::unique_ptr<Factorised> factorised_;
};

inline Vector6 block_of(const Eigen::VectorXd& unknowns, std::size_t block) {
  return unknowns.segment<6>(6 * static_cast<Eigen::Index>(block));
}

}  // namespace lissom::loops
