#pragma once

#include <atomic>

#include "common/stopwatch.hpp"
#include "run/run_watcher.hpp"
#include "viewer/editions.hpp"

namespace lissom::viewer {

/// Passes all on to another watcher, and makes editions of the map while it grows. It must outlive
/// the run.
class Previews final : public RunWatcher {
 public:
  /// Their files lie in the result's folder for a moment.
  Previews(RunWatcher& task, Editions& editions, std::filesystem::path result)
      : task_(task), editions_(editions), result_(std::move(result)) {}

  void on_mapped(Mapper& mapper) override;

  void on_stage(const std::string& name) override { task_.on_stage(name); }
  void on_progress(double share, double recorded_s) override {
    task_.on_progress(share, recorded_s);
  }
  bool wants_to_stop() override { return task_.wants_to_stop(); }
  void on_end_of_reading(bool was_stopped) override { task_.on_end_of_reading(was_stopped); }
  void on_warning(const std::string& text) override { task_.on_warning(text); }

 private:
  RunWatcher& task_;
  Editions& editions_;
  std::filesystem::path result_;
  Stopwatch clock_;
  std::atomic<double> due_s_ = 0;
};

}  // namespace lissom::viewer
