#include "cli/console_watcher.hpp"

#include <unistd.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/signals.hpp"
#include "output/replacement.hpp"
#include "run/run.hpp"

namespace lissom::cli {

ConsoleWatcher::ConsoleWatcher(const std::filesystem::path& output, bool quiet) : quiet_(quiet) {
  catch_signals();
  guard_ = std::thread([this, made = is_taken(output) ? std::filesystem::path() : output] {
    end_at_a_signal(made);
  });
}

ConsoleWatcher::~ConsoleWatcher() {
  on_saving();
  guard_.join();
}

void ConsoleWatcher::end_at_a_signal(const std::filesystem::path& made_folder) {
  constexpr std::chrono::milliseconds kPollPeriod(50);
  std::unique_lock lock(mutex_);
  while (!changed_.wait_for(lock, kPollPeriod, [&] { return has_work_to_keep_; })) {
    if (!interrupted()) continue;
    print_warning(Interrupted().what());
    ::rmdir(made_folder.c_str());
    ::_exit(static_cast<int>(ExitStatus::kInterrupted));
  }
}

void ConsoleWatcher::on_saving() {
  const std::scoped_lock lock(mutex_);
  has_work_to_keep_ = true;
  changed_.notify_one();
}

void ConsoleWatcher::on_stage(const std::string& name) {
  on_saving();
  progress_.emplace(name, quiet_);
}

void ConsoleWatcher::on_progress(double share, double recorded_s) {
  progress_->update(share, recorded_s);
}

bool ConsoleWatcher::wants_to_stop() {
  return interrupted();
}

void ConsoleWatcher::on_end_of_reading(bool was_stopped) {
  progress_.reset();
  if (was_stopped && !quiet_) print_status("Interrupted: saving what is mapped.\n");
}

void ConsoleWatcher::on_warning(const std::string& text) {
  print_warning(text);
}

}  // namespace lissom::cli
