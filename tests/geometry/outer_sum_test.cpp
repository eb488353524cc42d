#include "geometry/outer_sum.hpp"

#include <gtest/gtest.h>

#include "support/instruction_sets.hpp"

namespace lissom {
namespace {

TEST(OuterSum, AddsTheProductsWithEveryInstructionSet) {
  using Rows = Eigen::Matrix<double, 3, 20, Eigen::RowMajor>;
  const Rows whole = Rows::NullaryExpr([](auto i, auto j) { return std::sin(7 * i + j); });
  Rows part = Rows::Zero();
  part.middleCols<8>(4) = whole.rightCols<8>();
  const Eigen::MatrixXd expected = whole.transpose() * whole + part.transpose() * part;

  with_each_instruction_set([&] {
    OuterSum sum;
    sum.reset(18);
    sum.add(whole);
    sum.add(part.middleCols<8>(4), 4);
    const Eigen::MatrixXd error = (sum.lower() - expected).triangularView<Eigen::Lower>();
    EXPECT_LT(error.norm(), 1e-12);
  });
}

}  // namespace
}  // namespace lissom
