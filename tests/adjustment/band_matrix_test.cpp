#include "adjustment/band_matrix.hpp"

#include <gtest/gtest.h>

#include <random>

namespace lissom::adjustment {
namespace {

TEST(BandMatrix, SolvesAndInvertsWhatItMultiplies) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> any(-1, 1);
  for (const auto& [size, width] : {std::pair{1, 1}, {3, 5}, {9, 2}, {40, 7}}) {
    BandMatrix matrix(size, width);
    Eigen::VectorXd x(size);
    for (int column = 0; column < size; ++column) {
      x[column] = any(random);
      for (int row = column; row < std::min(size, column + width); ++row) {
        matrix(row, column) = row == column ? 2 * width : any(random);
      }
    }
    Eigen::VectorXd product = Eigen::VectorXd::Zero(size);
    matrix.add_product(x, product);
    ASSERT_TRUE(matrix.factorise());
    matrix.solve(product);
    EXPECT_LT((product - x).norm(), 1e-12);

    BandMatrix inverse = matrix;
    inverse.invert();
    for (int column = 0; column < size; ++column) {
      Eigen::VectorXd solved = Eigen::VectorXd::Unit(size, column);
      matrix.solve(solved);
      for (int row = column; row < std::min(size, column + width); ++row) {
        EXPECT_NEAR(inverse(row, column), solved[row], 1e-12);
      }
    }
  }
}

TEST(BandMatrix, HasNoFactorUnlessPositiveDefinite) {
  BandMatrix matrix(2, 2);
  matrix(0, 0) = matrix(1, 1) = 1;
  matrix(1, 0) = 2;
  EXPECT_FALSE(matrix.factorise());
}

}  // namespace
}  // namespace lissom::adjustment
