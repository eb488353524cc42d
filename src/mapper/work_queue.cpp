#include "mapper/work_queue.hpp"

#include <tbb/global_control.h>

#include <utility>

#include "common/stopwatch.hpp"

namespace lissom {

WorkQueue::~WorkQueue() {
  {
    const std::scoped_lock lock(mutex_);
    jobs_.clear();
  }
  wait_for_task();
}

void WorkQueue::start() {
  has_started_ = true;
  launch();
}

void WorkQueue::push(std::size_t weight, std::function<void()> work) {
  std::unique_lock lock(mutex_);
  jobs_.push_back({weight, std::move(work)});
  backlog_ += weight;
  if (!has_started_) return;
  const bool must_wait = is_holding_up_ = may_wait_ && backlog_ > max_backlog_;
  if (!may_wait_ && failure_) std::rethrow_exception(failure_);
  lock.unlock();
  if (must_wait) {
    wait();
    is_holding_up_ = false;
  }
  launch();
}

bool WorkQueue::never_wait() {
  may_wait_ = arena_.max_concurrency() == 1 ||
              tbb::global_control::active_value(tbb::global_control::max_allowed_parallelism) == 1;
  return !may_wait_;
}

double WorkQueue::fill() {
  const std::scoped_lock lock(mutex_);
  return has_started_ ? static_cast<double>(backlog_) / static_cast<double>(max_backlog_) : 0;
}

void WorkQueue::wait() {
  launch();
  wait_for_task();
  if (failure_) std::rethrow_exception(failure_);
}

void WorkQueue::wait_for_task() {
  arena_.execute([this] { task_.wait(); });
}

void WorkQueue::launch() {
  {
    const std::scoped_lock lock(mutex_);
    if (jobs_.empty() || std::exchange(is_draining_, true)) return;
  }
  arena_.execute([this] { task_.run([this] { drain(); }); });
}

void WorkQueue::drain() {
  while (true) {
    std::unique_lock lock(mutex_);
    is_draining_ = !jobs_.empty() && !(is_holding_up_ && backlog_ <= max_backlog_ / 2);
    if (!is_draining_) return;
    const Job job = std::move(jobs_.front());
    jobs_.pop_front();
    backlog_ -= job.weight;
    lock.unlock();
    try {
      const StageClock clock(busy_s_);
      job.work();
    } catch (...) {
      lock.lock();
      failure_ = std::current_exception();
      return;  // It stays marked as draining, so nothing more is run.
    }
  }
}

}  // namespace lissom
