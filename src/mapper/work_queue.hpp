#pragma once

#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>

namespace lissom {

/// Runs jobs one after another, in order, beside the thread that pushes them. That thread waits
/// only when the jobs not yet begun weigh more than a limit, and helps until they are down to half.
/// What a job throws comes out of a later push() or wait().
class WorkQueue {
 public:
  explicit WorkQueue(std::size_t max_backlog) : max_backlog_(max_backlog) {}
  /// Drops the jobs that have not begun.
  ~WorkQueue();
  WorkQueue(const WorkQueue&) = delete;
  WorkQueue& operator=(const WorkQueue&) = delete;

  /// Until this is called, jobs are only kept, without a limit.
  void start();
  void push(std::size_t weight, std::function<void()> work);
  /// Returns when all jobs are done. The queue must have started.
  void wait();

  /// From now on push() never waits, if there is another thread to do the jobs. Returns whether.
  bool never_wait();
  /// What the jobs not yet begun weigh, against the limit. It is zero until the queue has started.
  double fill();

  /// The time spent in jobs. It is for after wait().
  [[nodiscard]] double busy_s() const { return busy_s_; }

 private:
  struct Job {
    std::size_t weight = 0;
    std::function<void()> work;
  };

  void launch();
  void wait_for_task();
  void drain();

  std::size_t max_backlog_;
  bool has_started_ = false;
  bool may_wait_ = true;
  double busy_s_ = 0;
  std::exception_ptr failure_;

  std::mutex mutex_;  ///< Guards the next four.
  std::deque<Job> jobs_;
  std::size_t backlog_ = 0;
  bool is_draining_ = false;
  bool is_holding_up_ = false;  ///< push() waits, and drain() is to return as soon as it may go on.

  /// An arena of its own, so that the pushing thread never picks up a job while it waits for its
  /// own parallel work.
  tbb::task_arena arena_{tbb::this_task_arena::max_concurrency()};
  tbb::task_group task_;
};

}  // namespace lissom
