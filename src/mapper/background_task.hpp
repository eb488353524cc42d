#pragma once

#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <optional>
#include <utility>

#include "common/stopwatch.hpp"

namespace lissom {

/// Runs one task at a time beside its caller, which meanwhile prepares the next.
class BackgroundTask {
 public:
  BackgroundTask() = default;
  BackgroundTask(const BackgroundTask&) = delete;
  BackgroundTask& operator=(const BackgroundTask&) = delete;
  ~BackgroundTask() {
    try {
      wait();
    } catch (...) {  // NOLINT(bugprone-empty-catch): nobody wants its result any more.
    }
  }

  /// Waits for the one before.
  template <typename Work>
  void start(Work work) {
    wait();
    arena_.emplace(tbb::task_arena::attach{});
    const auto task = [this, work = std::move(work)] {
      const StageClock clock(busy_s_);
      // Or, while it waits for its own loops, its thread could take up a task that waits for it.
      tbb::this_task_arena::isolate(work);
    };
    arena_->execute([&] { group_.run(task); });
  }

  /// Throws what the task has thrown.
  void wait() {
    const StageClock clock(waited_s_);
    if (arena_) arena_->execute([this] { group_.wait(); });
  }

  /// How much longer the tasks took than the caller waited for them. It is for after wait().
  [[nodiscard]] double overlapped_s() const { return busy_s_ - waited_s_; }

 private:
  double busy_s_ = 0;
  double waited_s_ = 0;
  /// Where the task was started. With one thread, a wait anywhere else would never run it.
  std::optional<tbb::task_arena> arena_;
  tbb::task_group group_;
};

}  // namespace lissom
