#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/progress.hpp"
#include "cli/signals.hpp"
#include "common/durations.hpp"
#include "simulation/recording_writer.hpp"

namespace lissom::cli {
namespace {

/// Long enough for its far side to be out of sight and out of the active map.
constexpr double kRingM = 80;

simulation::World world_named(std::string_view name) {
  if (name == "corridor") return simulation::bare_corridor();
  if (name == "ring") return simulation::ring_corridor(kRingM);
  if (name == "stairwell") return simulation::stairwell();
  return simulation::furnished_rooms();
}

/// Returns whether it ran to the end.
bool simulate_with_progress(const SimulateCommand& command) {
  simulation::Scenario scenario;
  scenario.duration_s = command.seconds;
  scenario.seed = command.seed;
  scenario.scanner.wear = scenario.imu.wear = command.wear;
  if (command.scanner == "line") scenario.scanner.kind = simulation::ScannerKind::kSpinningLine;
  simulation::Simulation source(world_named(command.world), scenario);

  std::optional<Progress> progress;  // Not shown before the folder has been accepted.
  return write_recording(source, command.output, command.force, [&](double written_s) {
    if (!progress) progress.emplace("Simulating", command.quiet);
    progress->update(written_s / command.seconds, written_s);
    return !interrupted();
  });
}

}  // namespace

ExitStatus execute(const SimulateCommand& command) {
  catch_signals();
  if (!simulate_with_progress(command)) {
    print_warning("Interrupted, so nothing was saved.");
    return ExitStatus::kInterrupted;
  }
  if (!command.quiet) {
    print_status(fmt::format("Saved {} of recording, with its truth, in {}\n",
                             duration_in_words(command.seconds), command.output.string()));
  }
  return ExitStatus::kDone;
}

}  // namespace lissom::cli
