#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/progress.hpp"
#include "cli/signals.hpp"
#include "cli/verdict.hpp"
#include "common/durations.hpp"
#include "common/error.hpp"
#include "refine/refine.hpp"
#include "run/edit.hpp"

namespace lissom::cli {
namespace {

class ConsoleWatcher final : public RunWatcher {
 public:
  explicit ConsoleWatcher(bool quiet) : quiet_(quiet) {}

  void on_stage(const std::string& name) override {
    catch_signals();
    progress_.emplace(name, quiet_);
  }
  void on_progress(double share, double recorded_s) override {
    progress_->update(share, recorded_s);
  }
  bool wants_to_stop() override { return interrupted(); }
  void on_end_of_reading(bool was_stopped) override {
    progress_.reset();
    if (was_stopped && !quiet_) print_status("Interrupted: saving what is mapped.\n");
  }
  void on_warning(const std::string& text) override { print_warning(text); }

 private:
  bool quiet_;
  std::optional<Progress> progress_;
};

void print_summary(const Report& report, std::size_t poses, const std::filesystem::path& folder) {
  const MapperSummary& mapper = report.mapper;
  const std::string map = mapper.surfels == 0
                              ? ""
                              : fmt::format(" and {} surfels ({:.0f} m² at {:g} m)", mapper.surfels,
                                            mapper.area_m2, mapper.resolution_m);
  const std::size_t count = mapper.loops.size();
  const std::string loops =
      count == 0 ? "" : fmt::format(" Closed {} loop{}.", count, count == 1 ? "" : "s");
  const std::string work =
      report.is_edit
          ? fmt::format("Edited the map in {}. It has {} loop closure{}.",
                        duration_in_words(report.wall_s), count, count == 1 ? "" : "s")
          : fmt::format("Mapped {} of recording in {}, {} an IMU.{}",
                        duration_in_words(report.input.seconds), duration_in_words(report.wall_s),
                        mapper.used_imu ? "with" : "without", loops);
  print_status(fmt::format("{}\nSaved {} poses{} in {}\n", work, poses, map, folder.string()));
}

RunRequest announce(const RunCommand& command) {
  for (const auto& file : settings_files(command.sources)) {
    if (!command.quiet) print_status(fmt::format("Settings from {}\n", file.string()));
  }
  return {command.sources, command.output,
          command.threads, command.force,
          command.prior,   command.edits ? read_edits(*command.edits) : std::vector<Edit>()};
}

ExitStatus conclude(const RunCommand& command, const RunOutcome& outcome) {
  ExitStatus status = ExitStatus::kInterrupted;
  if (outcome.poses == 0) {
    print_warning("Interrupted before anything was mapped, so nothing was saved.");
  } else {
    if (!command.quiet) print_summary(outcome.report, outcome.poses, command.output);
    status = tell_verdict(outcome.report.mapper, command.quiet);
  }
  throw_what_failed(outcome);
  return outcome.interrupted ? ExitStatus::kInterrupted : status;
}

}  // namespace

ExitStatus execute(const RunCommand& command) {
  ConsoleWatcher watcher(command.quiet);
  return conclude(command, run_recording(announce(command), watcher));
}

ExitStatus execute(const EditCommand& edit) {
  ConsoleWatcher watcher(edit.run.quiet);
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
  ConsoleWatcher watcher(command.quiet);
  const auto [outcome, solution] = refine_recording(announce(command), online, watcher);
  if (outcome.poses > 0 && !command.quiet) {
    print_status(
        fmt::format("Solved {} states against {} surfaces. The poses moved by {:.1f} mm RMS.\n",
                    solution.states, solution.planes, 1e3 * solution.moved_m));
  }
  return conclude(command, outcome);
}

}  // namespace lissom::cli
