#pragma once

#include <condition_variable>
#include <filesystem>
#include <mutex>
#include <optional>
#include <thread>

#include "cli/progress.hpp"
#include "run/run_watcher.hpp"

namespace lissom::cli {

/// Shows a command's progress, and lets Ctrl-C stop it. Before its first stage, or before it saves,
/// there is nothing to keep, so a signal ends the program at once.
class ConsoleWatcher final : public RunWatcher {
 public:
  ConsoleWatcher(const std::filesystem::path& output, bool quiet);
  ~ConsoleWatcher() override;

  void on_stage(const std::string& name) override;
  void on_progress(double share, double recorded_s) override;
  bool wants_to_stop() override;
  void on_end_of_reading(bool was_stopped) override;
  void on_saving() override;
  void on_warning(const std::string& text) override;

 private:
  void end_at_a_signal(const std::filesystem::path& made_folder);

  bool quiet_;
  std::optional<Progress> progress_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool has_work_to_keep_ = false;
  std::thread guard_;
};

}  // namespace lissom::cli
