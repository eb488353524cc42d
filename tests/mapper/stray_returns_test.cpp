#include "mapper/screening/stray_returns.hpp"

#include <gmock/gmock.h>

namespace lissom::screening {
namespace {

using testing::ElementsAreArray;

/// What is left of one laser's line, with 0.2° from each return to the next.
std::vector<float> kept_of(const std::vector<float>& ranges_m) {
  std::vector<LidarReturn> returns;
  for (const float range_m : ranges_m) {
    const float azimuth = 0.0035F * static_cast<float>(returns.size());
    returns.push_back({range_m * Vector3f(std::cos(azimuth), std::sin(azimuth), 0), 0, range_m});
  }
  StrayReturns().drop(returns);
  std::vector<float> kept;
  kept.reserve(returns.size());
  for (const LidarReturn& echo : returns) kept.push_back(echo.intensity);
  return kept;
}

TEST(StrayReturns, BetweenAnEdgeAndWhatIsBehindItAreDropped) {
  EXPECT_THAT(kept_of({4, 4, 4.3, 5, 5, 5, 4.6, 4, 4}),
              ElementsAreArray<float>({4, 4, 5, 5, 5, 4, 4}));
}

TEST(StrayReturns, AreNotThoseOfAWireOrOfASurfaceThatIsGrazed) {
  for (const std::vector<float>& line :
       {std::vector<float>{5, 5, 2, 5, 5}, {8, 8.3, 8.62, 8.96, 9.33, 9.72}}) {
    EXPECT_EQ(kept_of(line), line);
  }
}

}  // namespace
}  // namespace lissom::screening
