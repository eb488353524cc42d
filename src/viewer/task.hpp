#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <thread>

#include "run/run_watcher.hpp"
#include "viewer/json.hpp"

namespace lissom::viewer {

/// A command that runs beside the server, and that pages follow.
class Task final : public RunWatcher {
 public:
  /// `work` returns what to tell the user, and what it throws is told as its failure.
  Task(std::string kind, std::function<std::string(Task&)> work);
  /// Stops it, and waits for that.
  ~Task() override;

  [[nodiscard]] Json state() const;
  [[nodiscard]] bool is_running() const { return is_running_; }
  void stop() { is_stopped_ = true; }

  void on_stage(const std::string& name) override { on_step(name, 0); }
  void on_step(const std::string& name, double share) override;
  void on_progress(double share, double recorded_s) override;
  void on_end_of_reading(bool /*was_stopped*/) override { on_step("Finishing and saving", 1); }
  bool wants_to_stop() override { return is_stopped_; }
  void on_warning(const std::string& text) override;

 private:
  void note(const char* field, Json value);

  mutable std::mutex mutex_;
  Json state_;
  std::atomic<bool> is_running_ = true;
  std::atomic<bool> is_stopped_ = false;
  std::thread thread_;
};

}  // namespace lissom::viewer
