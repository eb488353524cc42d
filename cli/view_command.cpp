#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <thread>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/signals.hpp"
#include "viewer/server.hpp"

namespace lissom::cli {
namespace {

/// Where there is no desktop this does nothing, and the address on the terminal must serve.
void open_browser(std::string address) {
  std::string opener = "xdg-open";
  const std::array<char*, 3> arguments{opener.data(), address.data(), nullptr};
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
  }
  // In a session of its own, the browser outlives our Ctrl-C.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  pid_t ignored = 0;
  posix_spawnp(&ignored, opener.c_str(), &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
}

}  // namespace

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
