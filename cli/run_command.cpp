#include "cli/run_command.hpp"

#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/console_watcher.hpp"
#include "cli/verdict.hpp"
#include "common/durations.hpp"
#include "common/error.hpp"
#include "recording/io/words.hpp"
#include "refine/refine.hpp"
#include "run/edit.hpp"

namespace lissom::cli {
namespace {

void print_summary(const Report& report, std::size_t poses, const std::filesystem::path& folder) {
  const MapperSummary& mapper = report.mapper;
  const std::string map = mapper.surfels == 0
                              ? ""
                              : fmt::format(" and {} surfels ({:.0f} m² at {:g} m)", mapper.surfels,
                                            mapper.area_m2, mapper.resolution_m);
  const auto count = std::ranges::count(mapper.loops, false, &LoopClosure::finds_saved_map);
  std::string loops = count < std::ssize(mapper.loops) ? " The rig was found in the map." : "";
  if (count > 0) loops += fmt::format(" Closed {} loop{}.", count, count == 1 ? "" : "s");
  const std::string work =
      report.is_edit
          ? fmt::format("Edited the map in {}. It has {} loop closure{}.",
                        duration_in_words(report.wall_s), count, count == 1 ? "" : "s")
          : fmt::format("Mapped {} of recording in {}, {} an IMU.{}",
                        duration_in_words(report.input.seconds), duration_in_words(report.wall_s),
                        mapper.used_imu ? "with" : "without", loops);
  print_status(fmt::format("{}\nSaved {} poses{} in {}\n", work, poses, map, folder.string()));
}

}  // namespace

RunRequest announce(const RunCommand& command) {
  for (const auto& file : settings_files(command.sources)) {
    if (!command.quiet) print_status(fmt::format("Settings from {}\n", file.string()));
  }
  for (const auto& [text, source] : command.sources.assignments) {
    if (!trimmed(text).starts_with("live.")) continue;
    print_warning(
        fmt::format("{} {} is only for `lissom live`, and has no effect here.", source, text));
  }
  return {command.sources, command.output,
          command.threads, command.force,
          command.prior,   command.edits ? read_edits(*command.edits) : std::vector<Edit>(),
          command.resume};
}

ExitStatus conclude(const RunCommand& command, const RunOutcome& outcome) {
  ExitStatus status = ExitStatus::kInterrupted;
  if (outcome.poses == 0) {
    print_warning("Interrupted before anything was mapped, so nothing was saved.");
  } else {
    const std::filesystem::path& beside = outcome.report.saved_beside;
    if (!beside.empty()) {
      print_warning(
          fmt::format("This result is not whole, so the one in {} is kept. This one is in {}",
                      command.output.string(), beside.string()));
    }
    if (!command.quiet)
      print_summary(outcome.report, outcome.poses, beside.empty() ? command.output : beside);
    status = tell_verdict(outcome.report.mapper, command.quiet);
  }
  throw_what_failed(outcome);
  return outcome.interrupted ? ExitStatus::kInterrupted : status;
}

ExitStatus execute(const RunCommand& command) {
  ConsoleWatcher watcher(command.output, command.quiet);
  return conclude(command, run_recording(announce(command), watcher));
}

ExitStatus execute(const EditCommand& edit) {
  if (!edit.run.edits && !asks_for_a_survey(load_settings(edit.run.sources)))
    throw UsageError(
        "--edits is required, unless there is --gnss, --control or --crs. See `lissom edit "
        "--help`.");
  ConsoleWatcher watcher(edit.run.output, edit.run.quiet);
  return conclude(edit.run, edit_map(edit.map, announce(edit.run), watcher));
}

ExitStatus execute(const RefineCommand& refine) {
  RunCommand command = refine.run;
  if (command.sources.inputs.size() < 2) {
    throw UsageError(
        "refine needs the recording and then its result: `lissom refine INPUT RESULT -o DIR`.");
  }
  const std::filesystem::path online = command.sources.inputs.back();
  command.sources.inputs.pop_back();
  ConsoleWatcher watcher(command.output, command.quiet);
  const auto [outcome, solution] = refine_recording(announce(command), online, watcher);
  if (outcome.poses > 0 && !command.quiet) {
    print_status(
        fmt::format("Solved {} states against {} surfaces. The poses moved by {:.1f} mm RMS.\n",
                    solution.states, solution.planes, 1e3 * solution.moved_m));
  }
  return conclude(command, outcome);
}

}  // namespace lissom::cli
