#include "run/result_folder.hpp"

#include <gmock/gmock.h>
#include <malloc.h>

#include "archive/saved_map.hpp"
#include "mapper/map_result.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

double heap_bytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

/// The result of an hour, in which the rig has crept along x at 1 mm/s.
class HourLongResult : public testing::Test {
 protected:
  static constexpr std::size_t kPoses = 72'000;
  /// A fraction of what one copy of the poses takes.
  static constexpr double kAllowedBytes = 0.4 * kPoses * sizeof(BodyState);

  HourLongResult() {
    maps.set_origin(0);
    maps.edits.begin_recording("creep", 0, 0);
    MarginalisedInterval interval;
    interval.interval.slice.is_instant = true;
    interval.diagnostics.map_uncertainty.range_m = 1;
    for (std::size_t i = 0; i < kPoses; ++i) {
      interval.begins_segment = i == 0;
      interval.end.time_s = 0.05 * static_cast<double>(i);
      interval.end.map_from_lidar.translation.x() = 1e-3 * interval.end.time_s;
      maps.trajectory.add(interval);
    }
    maps.finish();
  }
  ~HourLongResult() noexcept override = default;  // That of oneTBB's task group may throw.

  ScratchFolder scratch;
  Maps maps{{.map = {.resolution_m = 0.1, .level = false}}, LoopMode::kOff};
  MapResult result{maps};
};

TEST_F(HourLongResult, IsSavedWithoutACopyOfItsPoses) {
  const double before_bytes = heap_bytes();
  double most_bytes = 0;
  result.save([&](auto /*bytes*/) { most_bytes = std::max(most_bytes, heap_bytes()); });
  EXPECT_LT(most_bytes - before_bytes, kAllowedBytes);
}

TEST_F(HourLongResult, IsWrittenWholeWithoutACopyOfItsPoses) {
  ResultFolder folder(scratch / "out", false);
  Report report;
  report.mapper = result.summary();
  const double before_bytes = heap_bytes();
  folder.before_commit = [&] { EXPECT_LT(heap_bytes() - before_bytes, kAllowedBytes); };
  folder.save(result, report, {});

  const SavedMap saved(scratch / "out");
  for (const std::vector<BodyState>& states : {saved.trajectory(), saved.odometry()}) {
    ASSERT_EQ(states.size(), kPoses);
    for (std::size_t i = 0; i < kPoses; ++i)
      ASSERT_NEAR(states[i].world_from_body.translation.x(), 5e-5 * static_cast<double>(i), 1e-9);
  }
}

}  // namespace
}  // namespace lissom
