#pragma once

#include <array>

#include "estimation/state_blocks.hpp"

namespace lissom {

/// A factor's residual r, in standard deviations, and its Jacobian J by each block that it names.
/// It allocates nothing.
class LinearisedFactor {
 public:
  static constexpr int kMaxRows = 9;
  static constexpr int kMaxColumns = 52;

  /// Starts with a residual of zeros, and no blocks. With no rows, the factor does not apply.
  void reset(int rows);

  auto residual() { return matrix_.col(0).head(rows_); }
  /// By a block at one of FactorStates::knots, or by a shared one. It is zero until it is written.
  /// A solver that lacks the block takes it as constant.
  template <Block Kind>
  auto jacobian(int knot = 0) {
    return matrix_.block<Eigen::Dynamic, size_of(Kind)>(0, column_of(Kind, knot), rows_,
                                                        size_of(Kind));
  }
  /// For a Jacobian by the pose at a fraction α of the interval, whose step is (1 − α) of the first
  /// knot's and α of the second's.
  template <typename Jacobian>
  void add_by_pose_at(double fraction, const Jacobian& by_pose) {
    jacobian<Block::kPose>(0) += (1 - fraction) * by_pose;
    jacobian<Block::kPose>(1) += fraction * by_pose;
  }

  /// Rows of the residual and of the Jacobians so far, side by side, so as to whiten them together.
  auto rows(int first, int count) { return matrix_.block(first, 0, count, columns_); }
  /// Weighs whitened rows by a kernel of robust_kernels.hpp, with a width in standard deviations.
  void apply_kernel(double (*weight_of)(double, double), double width, int first, int count);

  /// Adds Jᵀ J to the lower triangle of the Hessian and Jᵀ r to the gradient. The factor's knot 0
  /// is the solver's `first_knot`.
  template <typename Equations>
  void add_to(Equations& equations, int first_knot) const {
    if (rows_ == 0) return;
    const Scatter scatter(*this, equations.layout, first_knot);
    for (int j = 0; j < scatter.count; ++j) {
      const auto [column, state] = scatter.entries[j];
      equations.gradient[state] += scatter.products(0, column);
      for (int i = 0; i < scatter.count; ++i) {
        const auto [other_column, other_state] = scatter.entries[i];
        if (other_state < state) continue;
        equations.add_to_hessian(other_state, state, scatter.products(other_column, column));
      }
    }
  }

 private:
  struct NamedBlock {
    Block kind;
    int knot;
    int column;
  };
  /// The products of all columns, and the solver's unknowns that each column stands for.
  struct Scatter {
    Scatter(const LinearisedFactor& factor, const StateLayout& layout, int first_knot);

    struct Entry {
      int column;
      int state;
    };
    std::array<Entry, std::size_t{2} * kMaxColumns> entries;
    int count = 0;
    Eigen::Matrix<double, 1 + kMaxColumns, 1 + kMaxColumns> products;
  };

  int column_of(Block kind, int knot);

  Eigen::Matrix<double, kMaxRows, 1 + kMaxColumns> matrix_;  ///< r, then each J.
  int rows_ = 0;
  int columns_ = 0;
  std::array<NamedBlock, kMaxColumns> blocks_{};
  int block_count_ = 0;
};

}  // namespace lissom
