#include "cli/progress.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "cli/console.hpp"
#include "common/durations.hpp"

namespace lissom::cli {
namespace {

constexpr double kBarIntervalS = 0.1;
/// Rare enough to keep the log of a long run readable.
constexpr double kLineIntervalS = 5;
constexpr int kBarWidth = 24;
constexpr std::string_view kWipeLine = "\r\x1b[K";

bool stderr_is_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::size_t terminal_columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string figures(double share, double recorded_s, double elapsed_s) {
  std::string percent = fmt::format("{:3.0f}%", 100 * share);
  if (share <= 0 || recorded_s <= 0) return percent;
  return fmt::format("{}  {:.1f}x real time  {} left", percent, recorded_s / elapsed_s,
                     duration_in_words(elapsed_s * (1 - share) / share));
}

}  // namespace

Progress::Progress(std::string activity, bool quiet, double share)
    : activity_(std::move(activity)), quiet_(quiet), on_terminal_(stderr_is_terminal()) {
  update(share, 0);
}

Progress::~Progress() {
  if (on_terminal_ && !quiet_) print_control(kWipeLine);
}

void Progress::update(double share, double recorded_s) {
  const double elapsed_s = stopwatch_.seconds();
  if (quiet_ || elapsed_s < next_update_s_) return;
  next_update_s_ = elapsed_s + (on_terminal_ ? kBarIntervalS : kLineIntervalS);

  share = std::clamp(share, 0.0, 1.0);
  const std::string text = figures(share, recorded_s, elapsed_s);
  if (!on_terminal_) {
    print_status(fmt::format("{} {}\n", activity_, text));
    return;
  }
  const std::string bar(static_cast<std::size_t>(share * kBarWidth), '#');
  const std::string line = fmt::format("{} [{:<{}}] {}", activity_, bar, kBarWidth, text);
  // A line that wraps could not be wiped.
  print_control(fmt::format("{}{}", kWipeLine, line.substr(0, terminal_columns() - 1)));
}

}  // namespace lissom::cli
