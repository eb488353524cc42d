#include "map/thinning.hpp"

#include <gtest/gtest.h>

namespace lissom {
namespace {

TEST(Thinning, KeepsBothFacesOfABoardAndLeavesOutMissingColours) {
  std::vector<DenseSurfel> board;
  for (int i = 0; i < 2500; ++i) {
    const int row = i / 50;
    const Vector3 top(0.01 + 0.02 * (i % 50), 0.01 + 0.02 * row, 0.06);
    const std::uint8_t red = i % 2 == 0 ? 200 : 0;
    board.push_back({top, Vector3f::UnitZ(), 0.015F, 0.001F, 3, 10, 1, {red, 0, 0}});
    board.push_back({top - 0.01 * Vector3::UnitZ(), -Vector3f::UnitZ(), 0.015F, 0.001F, 2, 20, 2});
  }
  Thinning thinning(0.1);
  thinning.add(board);
  const std::vector<DenseSurfel> thinned = thinning.take();
  ASSERT_EQ(thinned.size(), 200U);
  for (const DenseSurfel& surfel : thinned) {
    const bool is_top = surfel.normal.z() > 0;
    EXPECT_NEAR(surfel.position.z(), is_top ? 0.06 : 0.05, 1e-6);
    EXPECT_NEAR(std::fmod(surfel.position.x(), 0.1), 0.05, 1e-6);
    EXPECT_NEAR(surfel.radius_m, 0.075, 1e-6);
    EXPECT_EQ(surfel.count, is_top ? 75U : 50U);
    EXPECT_EQ(surfel.rgb[0], is_top ? 200 : 0);
  }
  EXPECT_TRUE(thinning.take().empty());
}

}  // namespace
}  // namespace lissom
