#include <fmt/core.h>

#include <chrono>
#include <thread>

#include "cli/browser.hpp"
#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/signals.hpp"
#include "viewer/server.hpp"

namespace lissom::cli {

ExitStatus execute(const ViewCommand& command) {
  catch_signals();
  const viewer::Server server(command.result, command.port);
  print_status(fmt::format("Showing {} at {}\nPress Ctrl-C to stop.\n", command.result.string(),
                           server.address()));
  if (!command.no_browser) open_browser(server.address());
  while (!interrupted()) std::this_thread::sleep_for(std::chrono::milliseconds(50));
  return ExitStatus::kDone;
}

}  // namespace lissom::cli
