#include "tracking/slicer.hpp"

#include <gtest/gtest.h>

#include <random>

namespace lissom {
namespace {

/// Each return carries its true time as its intensity.
std::vector<LidarReturn> sweep(double stamp_s, double span_s) {
  std::vector<LidarReturn> returns;
  for (int i = 0; i <= 40; ++i) {
    const double offset_s = span_s * i / 40;
    returns.push_back(
        {{1, 0, 0}, static_cast<float>(offset_s), static_cast<float>(stamp_s + offset_s)});
  }
  return returns;
}

TEST(Slicer, KeepsEveryReturnAtItsTimeInSlicesWithoutGaps) {
  std::mt19937 random(3);
  for (const double span_s : {0.0, 0.019, 0.099, 0.5}) {
    Slicer slicer(0.1, true);
    double stamp_s = 0;
    for (int i = 0; i < 60; ++i) {
      slicer.add(stamp_s, sweep(stamp_s, span_s));
      stamp_s += span_s + (random() % 10 == 0 ? 0.7 : 0.006);
    }
    slicer.flush();
    std::size_t count = 0;
    double end_s = slicer.ready.front().begin_s;
    for (const Slice& slice : slicer.ready) {
      EXPECT_EQ(slice.begin_s, end_s);
      end_s = slice.end_s;
      EXPECT_TRUE(slice.is_instant || slice.end_s - slice.begin_s < 0.2);
      for (const LidarReturn& echo : slice.returns) {
        EXPECT_NEAR(slice.begin_s + echo.offset_s, echo.intensity, 1e-5);
        EXPECT_TRUE(echo.offset_s > -1e-5 && echo.intensity < slice.end_s + 1e-5);
      }
      count += slice.returns.size();
    }
    EXPECT_EQ(count, 60 * 41);
  }
}

TEST(Slicer, EndsASliceAtEachKeyframe) {
  Slicer slicer(0.1, true);
  for (const double stamp_s : {0.0, 7.3, 7.7}) slicer.add(stamp_s, sweep(stamp_s, 0));
  ASSERT_EQ(slicer.ready.size(), 3);
  EXPECT_EQ(slicer.ready[1].end_s, 7.3);
  EXPECT_EQ(slicer.ready[2].end_s, 7.7);
}

TEST(Slicer, DropsReturnsOfATimeThatIsAlreadySliced) {
  Slicer slicer(0.1, true);
  slicer.add(0, sweep(0, 0.1));
  slicer.add(0.051, sweep(0.051, 0.1));
  EXPECT_EQ(slicer.overlapping, 16);  // One each 2.5 ms, up to 10 ms before the first one's end.
}

TEST(Slicer, BoundsTheWorkOfAJumpInTime) {
  Slicer slicer(0.1, true);
  slicer.add(0, sweep(0, 0.1));
  slicer.add(1e9, sweep(0, 0.1));
  EXPECT_LT(slicer.ready.size(), 400);
}

}  // namespace
}  // namespace lissom
