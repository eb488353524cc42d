#include <fmt/core.h>

#include "cli/browser.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/signals.hpp"
#include "cli/verdict.hpp"
#include "common/durations.hpp"
#include "common/error.hpp"
#include "live/live.hpp"
#include "viewer/server.hpp"

namespace lissom::cli {

#ifdef LISSOM_WITHOUT_LIVE

ExitStatus execute(const LiveCommand& /*command*/) {
  throw Error(
      "this copy was built without `live`. Install the wheel, or build with Cyclone DDS and "
      "-DLISSOM_LIVE=ON.");
}

#else

namespace {

class LiveConsole final : public LiveWatcher {
 public:
  explicit LiveConsole(const LiveCommand& command) : command_(command) {}

  void on_map_to_view(const std::filesystem::path& map, bool grows) override {
    using enum viewer::Server::Kind;
    server_.emplace(map, command_.port, grows ? kGrowing : kFinished);
    print_status(fmt::format("Showing the map at {}\n", server_->address()));
    if (!command_.no_browser) open_browser(server_->address());
  }
  void on_news(const std::string& text) override {
    if (!command_.run.quiet) print_status(text + '\n');
  }
  void on_warning(const std::string& text) override { print_warning(text); }
  bool wants_to_stop() override { return interrupted(); }

 private:
  const LiveCommand& command_;
  std::optional<viewer::Server> server_;
};

}  // namespace

ExitStatus execute(const LiveCommand& command) {
  catch_signals();
  const RunCommand& run = command.run;
  LiveConsole console(command);
  const RunOutcome outcome =
      run_live({run.sources, run.output, run.threads, run.force, run.prior}, command.view, console);
  console.on_news(fmt::format("Saved {} poses and {} surfels, from {} of sweeps, in {}",
                              outcome.poses, outcome.report.mapper.surfels,
                              duration_in_words(outcome.report.input.seconds),
                              run.output.string()));
  return tell_verdict(outcome.report.mapper, run.quiet);
}

#endif

}  // namespace lissom::cli
