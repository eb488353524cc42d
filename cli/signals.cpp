#include "cli/signals.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>

#include "cli/commands.hpp"

namespace lissom::cli {
namespace {

/// `timeout` and `make` pass one signal on twice, and fingers bounce: neither means "give up".
constexpr std::time_t kRepeatAfterS = 2;
constexpr std::time_t kNever = -1;

std::atomic<std::time_t> first_signal_s{kNever};

void on_signal(int /*number*/) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  std::time_t first_s = kNever;
  if (!first_signal_s.compare_exchange_strong(first_s, now.tv_sec) &&
      now.tv_sec - first_s >= kRepeatAfterS) {
    _exit(static_cast<int>(ExitStatus::kFailed));
  }
}

}  // namespace

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // A terminal that closes also ends the run, unless `nohup` has said otherwise.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
  // Ctrl-C also ends the `tee` that reads our messages, and saving must outlive that.
  std::signal(SIGPIPE, SIG_IGN);
  // A limit on the size of files then shows as a failed write, like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

bool interrupted() {
  return first_signal_s != kNever;
}

}  // namespace lissom::cli
