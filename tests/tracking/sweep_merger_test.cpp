#include "tracking/sweep_merger.hpp"

#include <gmock/gmock.h>

namespace lissom {
namespace {

TEST(SweepMerger, PassesEachReturnOnceAtItsOwnTimeWhicheverLidarPauses) {
  SweepMerger merger(2);
  merger.set_mount(1, {Quaternion::Identity(), {0, 2, 0}});
  std::vector<TimedSweep> merged;
  std::size_t given = 0;
  for (int i = 0; i < 200; ++i) {
    const std::size_t lidar = i % 2;
    const double stamp_s = 0.05 * i - 0.007 * static_cast<double>(lidar);
    if (lidar == 0 ? stamp_s > 2 && stamp_s < 4 : stamp_s > 6 && stamp_s < 8) continue;
    TimedSweep sweep{stamp_s, {}};
    for (int k = 0; k < 100; ++k) {
      const float offset_s = 0.001F * static_cast<float>(k);
      sweep.returns.push_back({{1, 0, 0}, offset_s, static_cast<float>(stamp_s) + offset_s});
    }
    given += sweep.returns.size();
    merger.add(lidar, std::move(sweep));
    if (i == 199) merger.finish();
    while (auto one = merger.take()) merged.push_back(std::move(*one));
    ASSERT_GT(merged.empty() ? 0 : merged.back().stamp_s, stamp_s - 0.6) << "it does not wait long";
  }
  std::size_t taken = 0;
  double until_s = 0;
  for (const TimedSweep& sweep : merged) {
    EXPECT_NEAR(sweep.stamp_s, until_s, 0.0015);
    until_s = sweep.stamp_s + latest_offset_s(sweep.returns);
    taken += sweep.returns.size();
    for (const LidarReturn& echo : sweep.returns) {
      ASSERT_NEAR(sweep.stamp_s + echo.offset_s, echo.intensity, 0.0011);
      ASSERT_EQ(echo.position.y(), 2 * echo.lidar);
    }
  }
  EXPECT_LE(taken, given);
  EXPECT_GE(taken, given - 3 * 60) << "a part of a sweep is lost whenever one joins";
}

}  // namespace
}  // namespace lissom
