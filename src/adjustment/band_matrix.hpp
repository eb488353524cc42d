#pragma once

#include <Eigen/Core>

namespace lissom::adjustment {

/// A symmetric matrix that is zero from `width` places off its diagonal on. All operations take
/// time in proportion to its size.
class BandMatrix {
 public:
  BandMatrix() = default;
  BandMatrix(int size, int width) : columns_(Eigen::MatrixXd::Zero(width, size)) {}

  /// On or below the diagonal, and within the band.
  double& operator()(int row, int column) { return columns_(row - column, column); }
  [[nodiscard]] int size() const { return static_cast<int>(columns_.cols()); }
  [[nodiscard]] int width() const { return static_cast<int>(columns_.rows()); }

  /// Adds this matrix times the head of `x` to the head of `sum`.
  void add_product(const Eigen::VectorXd& x, Eigen::VectorXd& sum) const;

  /// Becomes its own Cholesky factor. False when it is not positive definite.
  bool factorise();
  /// Once factorised: replaces the head of `x` by the matrix's inverse times that.
  void solve(Eigen::VectorXd& x) const;
  /// Once factorised: becomes the band of the matrix's inverse.
  void invert();

 private:
  /// How many entries of a column lie below the diagonal.
  [[nodiscard]] int depth(int column) const { return std::min(width(), size() - column) - 1; }

  Eigen::MatrixXd columns_;  ///< Each from the diagonal down.
};

}  // namespace lissom::adjustment
