#include "mapper/work_queue.hpp"

#include <gmock/gmock.h>
#include <tbb/global_control.h>

#include <atomic>
#include <future>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace lissom {
namespace {

class WorkQueueWithThreads : public testing::TestWithParam<int> {
  tbb::global_control limit_{tbb::global_control::max_allowed_parallelism,
                             static_cast<std::size_t>(GetParam())};
};

TEST_P(WorkQueueWithThreads, RunsJobsInOrderAndBoundsTheBacklog) {
  constexpr int kLimit = 10;
  std::vector<int> done;
  std::atomic<int> begun = 0;
  WorkQueue queue(kLimit);
  for (int i = 0; i < 1000; ++i) {
    if (i == 2 * kLimit) {
      EXPECT_EQ(begun, 0);
      queue.start();
    }
    queue.push(1, [&, i] {
      ++begun;
      done.push_back(i);
    });
    // One more may have left the queue and not yet counted itself.
    EXPECT_TRUE(i < 2 * kLimit || begun >= i - kLimit);
  }
  queue.wait();
  std::vector<int> in_order(1000);
  std::iota(in_order.begin(), in_order.end(), 0);
  EXPECT_EQ(done, in_order);
}

TEST_P(WorkQueueWithThreads, DoesNotWaitForASlowJob) {
  std::promise<void> pushed;
  bool was_released = false;
  WorkQueue queue(10);
  queue.start();
  queue.push(1, [&] {
    was_released =
        pushed.get_future().wait_for(std::chrono::seconds(20)) == std::future_status::ready;
  });
  for (int i = 0; i < 9; ++i) queue.push(1, [] {});
  pushed.set_value();
  queue.wait();
  EXPECT_TRUE(was_released);
}

TEST_P(WorkQueueWithThreads, PassesOnWhatAJobThrows) {
  WorkQueue queue(10);
  queue.start();
  queue.push(1, [] { throw std::runtime_error("full"); });
  EXPECT_THROW(queue.wait(), std::runtime_error);
}

INSTANTIATE_TEST_SUITE_P(OneAndFour, WorkQueueWithThreads, testing::Values(1, 4));

}  // namespace
}  // namespace lissom
