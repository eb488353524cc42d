#include <fmt/core.h>
#include <sys/resource.h>
#include <tbb/global_control.h>
#include <tbb/parallel_invoke.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/feed.hpp"
#include "cli/signals.hpp"
#include "common/error.hpp"
#include "common/stopwatch.hpp"
#include "output/output_folder.hpp"
#include "output/report.hpp"
#include "output/surfel_ply.hpp"
#include "output/trajectory_files.hpp"

namespace lissom::cli {
namespace {

constexpr const char* kMapFile = "map.ply";
constexpr const char* kSavedMapFile = "map.lissom";
constexpr const char* kTrajectoryFile = "trajectory.tum";
constexpr const char* kOdometryFile = "odometry.tum";
constexpr const char* kStatesFile = "states.csv";
constexpr const char* kReportFile = "report.json";

double peak_memory_mb() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

Report gather_report(const Recording& recording, const Mapper& mapper, const FeedOutcome& outcome) {
  Report report;
  report.input = recording.totals();
  report.mapper = mapper.summary();
  report.warnings = recording.warnings();
  for (const std::string& warning : report.mapper.warnings) report.warnings.push_back(warning);
  if (outcome.interrupted || outcome.read_failure) {
    report.warnings.push_back(fmt::format(
        "The result covers only the first {}: {}.", duration_in_words(report.input.seconds),
        outcome.read_failure ? "the rest could not be read" : "the run was interrupted"));
  }
  report.stage_times = report.mapper.stage_times;
  report.stage_times.insert(report.stage_times.begin(), {"reading", outcome.reading_s});
  return report;
}

void write_map(const Mapper& mapper, const MapperSummary& summary, OutputFolder& folder) {
  folder.write(kMapFile, [&](OutputFile& ply) {
    folder.write(kSavedMapFile, [&](OutputFile& saved) {
      write_ply_header(ply, summary.surfels, summary.coloured);
      const auto write_batch = [&](auto batch) { write_ply_surfels(ply, batch, summary.coloured); };
      tbb::parallel_invoke([&] { mapper.save([&](auto bytes) { saved.write_bytes(bytes); }); },
                           [&] { mapper.visit_surfels(write_batch); });
    });
  });
}

void write_trajectories(const Mapper& mapper, const std::vector<BodyState>& trajectory,
                        OutputFolder& folder) {
  folder.write(kTrajectoryFile, [&](OutputFile& file) { write_tum(file, trajectory); });
  folder.write(kOdometryFile, [&](OutputFile& file) { write_tum(file, mapper.odometry()); });
  folder.write(kStatesFile, [&](OutputFile& file) { write_states_csv(file, trajectory); });
}

void print_summary(const Report& report, std::size_t poses, const std::filesystem::path& folder) {
  const MapperSummary& mapper = report.mapper;
  const std::string map = mapper.surfels == 0
                              ? ""
                              : fmt::format(" and {} surfels ({:.0f} m² at {:g} m)", mapper.surfels,
                                            mapper.area_m2, mapper.resolution_m);
  const std::size_t count = mapper.loops.size();
  const std::string loops =
      count == 0 ? "" : fmt::format(" Closed {} loop{}.", count, count == 1 ? "" : "s");
  print_status(fmt::format("Mapped {} of recording in {}, {} an IMU.{}\nSaved {} poses{} in {}\n",
                           duration_in_words(report.input.seconds),
                           duration_in_words(report.wall_s), mapper.used_imu ? "with" : "without",
                           loops, poses, map, folder.string()));
}

/// Ends a run that has nothing to save, and so leaves an earlier result as it is.
ExitStatus give_up(const RunCommand& command, const FeedOutcome& outcome,
                   const MapperSummary& mapper) {
  if (outcome.read_failure) throw Error(*outcome.read_failure);
  if (outcome.interrupted) {
    print_warning("Interrupted before anything was mapped, so nothing was saved.");
    return ExitStatus::kInterrupted;
  }
  for (const std::string& warning : mapper.warnings) print_warning(warning);
  throw Error(fmt::format(
      "{}: no pose could be found, so nothing was saved. See what `lissom info` says of it, and "
      "check --from, --to, lidar.min_range_m and lidar.max_range_m.",
      command.sources.inputs.front().string()));
}

}  // namespace

ExitStatus execute(const RunCommand& command) {
  const Stopwatch wall;
  Settings settings = load_settings(command.sources);
  OutputFolder folder(
      command.output,
      {kMapFile, kSavedMapFile, kTrajectoryFile, kOdometryFile, kStatesFile, kReportFile},
      command.force);
  if (settings.map.scratch_folder.empty()) settings.map.scratch_folder = folder.nearest_existing();
  std::optional<tbb::global_control> thread_limit;
  if (command.threads) {
    thread_limit.emplace(tbb::global_control::max_allowed_parallelism, *command.threads);
  }
  for (const auto& file : settings_files(command.sources)) {
    if (!command.quiet) print_status(fmt::format("Settings from {}\n", file.string()));
  }

  Recording recording(command.sources.inputs, settings);
  Mapper mapper(settings, recording.rig());
  catch_signals();
  const FeedOutcome outcome = feed(recording, mapper, command.quiet);
  if (outcome.interrupted && !command.quiet) print_status("Interrupted: saving what is mapped.\n");
  mapper.finish();

  Report report = gather_report(recording, mapper, outcome);
  const std::vector<BodyState> trajectory = mapper.trajectory();
  if (trajectory.empty()) {
    for (const std::string& warning : recording.warnings()) print_warning(warning);
    return give_up(command, outcome, report.mapper);
  }
  for (const std::string& warning : report.warnings) print_warning(warning);

  const Stopwatch writing;
  if (settings.map.enabled) write_map(mapper, report.mapper, folder);
  write_trajectories(mapper, trajectory, folder);
  report.stage_times.push_back({"writing", writing.seconds()});
  report.wall_s = wall.seconds();
  report.peak_memory_mb = peak_memory_mb();
  folder.write(kReportFile, as_json(report));
  folder.commit();
  if (!command.quiet) print_summary(report, trajectory.size(), command.output);

  if (outcome.read_failure) throw Error(*outcome.read_failure);
  if (outcome.interrupted) return ExitStatus::kInterrupted;
  return report.mapper.lost ? ExitStatus::kLost : ExitStatus::kDone;
}

}  // namespace lissom::cli
