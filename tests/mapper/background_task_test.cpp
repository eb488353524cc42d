#include "mapper/background_task.hpp"

#include <gmock/gmock.h>
#include <tbb/global_control.h>

#include <numeric>
#include <stdexcept>
#include <vector>

namespace lissom {
namespace {

class BackgroundTaskWithThreads : public testing::TestWithParam<int> {
  tbb::global_control limit_{tbb::global_control::max_allowed_parallelism,
                             static_cast<std::size_t>(GetParam())};
};

TEST_P(BackgroundTaskWithThreads, RunsOneAtATimeInOrder) {
  std::vector<int> expected(1000);
  std::iota(expected.begin(), expected.end(), 0);
  std::vector<int> done;
  BackgroundTask task;
  for (const int number : expected) task.start([&done, number] { done.push_back(number); });
  task.wait();
  EXPECT_EQ(done, expected);
}

TEST_P(BackgroundTaskWithThreads, ThrowsWhatTheTaskThrewAndStartsNoOther) {
  bool has_run = false;
  BackgroundTask task;
  task.start([] { throw std::length_error("full"); });
  EXPECT_THROW(task.start([&has_run] { has_run = true; }), std::length_error);
  task.wait();
  EXPECT_FALSE(has_run);
}

TEST_P(BackgroundTaskWithThreads, EndsOnlyAfterItsTask) {
  bool has_run = false;
  BackgroundTask().start([&has_run] {
    has_run = true;
    throw std::length_error("unwanted");
  });
  EXPECT_TRUE(has_run);
}

TEST_P(BackgroundTaskWithThreads, EndsAfterTheArenaThatStartedIt) {
  bool has_run = false;
  {
    BackgroundTask task;
    tbb::task_arena().execute([&] { task.start([&has_run] { has_run = true; }); });
  }
  EXPECT_TRUE(has_run);
}

INSTANTIATE_TEST_SUITE_P(OneAndTwo, BackgroundTaskWithThreads, testing::Values(1, 2));

}  // namespace
}  // namespace lissom
