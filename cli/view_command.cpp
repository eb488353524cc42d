#include <fmt/core.h>

#include <chrono>
#include <thread>

#include "archive/chunk_file.hpp"
#include "cli/browser.hpp"
#include "cli/console.hpp"
#include "cli/run_command.hpp"
#include "cli/signals.hpp"
#include "output/replacement.hpp"
#include "run/result_folder.hpp"
#include "viewer/server.hpp"

namespace lissom::cli {
namespace {

using viewer::Server;

constexpr std::chrono::milliseconds kSignalPeriod(50);

bool is_result(const std::filesystem::path& path) {
  return !is_taken(path) || is_saved_map(archive::map_file_in(path)) ||
         (is_taken(path / "report.json") && is_taken(path / "trajectory.tum"));
}

/// Before a browser is opened for nothing.
void refuse_unless_mappable(const RunCommand& run) {
  const Settings settings = load_settings(run.sources);
  if (!settings.map.enabled || (run.prior && run.prior->use == PriorMap::Use::kLocalise))
    throw UsageError("There is no map to show with --no-map or --localise. Use `lissom run`.");
  try {
    const Recording recording(run.sources.inputs, settings);
  } catch (const UsageError&) {
    throw;
  } catch (const Error& error) {
    const std::filesystem::path& input = run.sources.inputs.front();
    if (std::error_code ignored; !is_directory(input, ignored)) throw;
    throw Error(
        fmt::format("{} has no map.lissom, which `lissom run` saves unless it has --no-map. Nor is "
                    "it a recording: {}",
                    input.string(), error.what()));
  }
}

void invite(const ViewCommand& command, const std::filesystem::path& shown, const Server& server) {
  print_status(
      fmt::format("Showing {} at {}\nPress Ctrl-C to stop.\n", shown.string(), server.address()));
  if (!command.no_browser) open_browser(server.address());
}

ExitStatus wait_for_a_signal() {
  while (!interrupted()) std::this_thread::sleep_for(kSignalPeriod);
  return ExitStatus::kDone;
}

ExitStatus map_and_show(const ViewCommand& command) {
  RunCommand run = command.run;
  if (!command.recording.empty())
    throw UsageError("--recording goes with a result, and this input is none.");
  refuse_unless_mappable(run);
  if (run.output.empty()) run.output = viewer::result_beside(run.sources.inputs.front());
  std::ignore = ResultFolder(run.output, run.force);
  Server server(run.output, command.port, Server::Kind::kToBeMapped, announce(run));
  invite(command, run.output, server);
  std::future<RunOutcome> outcome = server.map();
  while (outcome.wait_for(kSignalPeriod) != std::future_status::ready) {
    if (interrupted()) server.stop_work();
  }
  ExitStatus status = ExitStatus::kDone;
  try {
    if (conclude(run, outcome.get()) == ExitStatus::kInterrupted && interrupted())
      return ExitStatus::kInterrupted;
  } catch (const Error& error) {
    if (interrupted()) throw;
    print_error(error.what());  // The page stays, to tell it too.
    status = ExitStatus::kFailed;
  }
  wait_for_a_signal();
  return status;
}

}  // namespace

ExitStatus execute(const ViewCommand& command) {
  catch_signals();
  const RunCommand& run = command.run;
  const std::filesystem::path result = run.sources.inputs.front();
  if (!is_result(result)) return map_and_show(command);
  if (run.sources.inputs.size() > 1 || !run.output.empty() || run.edits || run.prior)
    throw UsageError(
        fmt::format("{} is a result. Give one alone, and no -o, --edits or --continue, which are "
                    "for a recording.",
                    result.string()));
  RunRequest request{run.sources, {}, run.threads, false, {}};
  request.sources.inputs = command.recording;
  const Server server(result, command.port, Server::Kind::kWorkable, request);
  invite(command, result, server);
  return wait_for_a_signal();
}

}  // namespace lissom::cli
