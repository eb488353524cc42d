#include "refine/refine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "adjustment/batch_solver.hpp"
#include "archive/chunk_file.hpp"
#include "archive/map_loader.hpp"
#include "archive/survey_tables.hpp"
#include "common/durations.hpp"
#include "common/error.hpp"
#include "estimation/position_factor.hpp"
#include "mapper/georeferencing.hpp"
#include "mapper/map_result.hpp"
#include "mapper/slam_step.hpp"
#include "mapper/survey_handover.hpp"
#include "output/trajectory_files.hpp"
#include "refine/input_validation.hpp"
#include "refine/online_result.hpp"
#include "refine/problem_builder.hpp"
#include "run/edit.hpp"
#include "run/job.hpp"
#include "run/thread_limit.hpp"

namespace lissom {
namespace refine {
namespace {

/// A slice or two at either end often have no poses, which is not worth a warning.
constexpr double kNotableS = 0.5;

struct Stopped {};

double rms_distance_m(const std::vector<Knot>& before, const std::vector<Knot>& after) {
  double squares_m2 = 0;
  for (std::size_t i = 0; i < before.size(); ++i) {
    squares_m2 +=
        (after[i].map_from_lidar.translation - before[i].map_from_lidar.translation).squaredNorm();
  }
  return std::sqrt(squares_m2 / static_cast<double>(before.size()));
}

/// A replayed interval of the solved problem, as the window would have handed it to the maps.
WindowOutput as_window_output(ReplayedInterval replayed, const BatchProblem& problem) {
  const auto& [begin, end, inertial, is_continuous] = replayed.solved;
  const int index = *problem.interval_ending_at(end.time_s);
  const adjustment::BatchInterval& solved = problem.intervals[index];
  replayed.interval.centroids = problem.corrected_centroids(index);
  const WindowDiagnostics diagnostics{.used_imu = problem.motion->is_inertial(),
                                      .is_slow_scanner = problem.is_slow_scanner,
                                      .inertial = inertial,
                                      .up = problem.motion->up(inertial),
                                      .frame_covariance = problem.frame_covariance,
                                      .covariance = solved.covariance,
                                      .map_uncertainty = solved.map_uncertainty,
                                      .degeneracy = {},
                                      .range_m = solved.range_m};
  WindowOutput output;
  output.intervals.push_back(
      {std::move(replayed.interval), begin, end, diagnostics, !is_continuous});
  return output;
}

/// One call of refine_recording, stage by stage.
class Refinement {
 public:
  Refinement(const RunRequest& request, const std::filesystem::path& online, Job& job,
             RunWatcher& watcher)
      : request_(request),
        online_path_(online),
        job_(job),
        watcher_(watcher),
        online_(OnlineResult::read(online)) {}

  /// Applies the request's edits to the online result, and takes over the edits and the survey of
  /// its saved map.
  void follow_edits();
  /// These two throw Stopped.
  void build_problem();
  void solve_problem();
  void map();

  RefineOutcome outcome;

 private:
  /// False if the watcher stopped it.
  bool run_to_end(Replay& replay, const Recording& recording);
  [[noreturn]] void refuse(const std::string& cause) const {
    throw Error(fmt::format(
        "{} is not a result of {}: {}. Give the folder that `lissom run` wrote for this recording, "
        "and the settings that it had.",
        online_path_.string(), request_.sources.inputs.front().string(), cause));
  }
  [[nodiscard]] const Intrinsics& known_intrinsics() const {
    return online_.intrinsics ? *online_.intrinsics : job_.settings.calibration.intrinsics;
  }
  /// The batch solver knows one scanner's model, so with several all stay as the run found them.
  [[nodiscard]] bool learns_intrinsics() const {
    return job_.settings.calibration.learn && online_.lidars.size() < 2;
  }
  void add_tethers();
  void calibrate_lasers(const Heartbeat& heartbeat);
  void begin_recording(Maps& maps);
  void remark(const Recording& recording, Maps& maps);
  void complete_report(const MapResult& result);

  const RunRequest& request_;
  std::filesystem::path online_path_;
  Job& job_;
  RunWatcher& watcher_;
  OnlineResult online_;
  std::vector<edits::StampedEdit> edits_;
  std::vector<std::string> edit_warnings_;
  survey::Survey survey_;
  std::vector<survey::Tether> tethers_;  ///< In the world frame.
  BatchProblem problem_;
  std::vector<adjustment::LaserRuns> laser_runs_;
  std::int64_t first_sweep_ns_ = 0;
  std::int64_t origin_ns_ = 0;
  bool is_cut_by_result_ = false;
  double left_out_s_ = 0;
};

bool Refinement::run_to_end(Replay& replay, const Recording& recording) {
  while (!watcher_.wants_to_stop()) {
    if (!replay.step()) return true;
    watcher_.on_progress(recording.progress(), recording.totals().seconds);
  }
  return false;
}

void Refinement::follow_edits() {
  if (request_.edits.empty()) {
    if (!is_saved_map(archive::map_file_in(online_path_))) return;
    edits_ = archive::read_edits(online_path_);
    if (archive::read_survey(online_path_).empty() && !asks_for_a_survey(job_.settings)) return;
  }
  Settings settings = job_.settings;
  settings.map = {.resolution_m = {},
                  .max_memory_gib = settings.map.max_memory_gib,
                  .scratch_folder = settings.map.scratch_folder};
  // The recording may have the fixes that the saved map lacks.
  if (settings.control.file.empty()) settings.crs = {};
  const PriorMap prior{online_path_};
  Maps maps(settings, LoopMode::kClosed, {&prior, 1});
  if (const std::optional<std::string> fused = apply_to_saved(maps, request_.edits)) {
    throw UsageError(*fused + " Undo it with `lissom edit --recording`, and refine that result.");
  }
  const MapResult edited(maps);
  online_.trajectory = edited.trajectory();
  online_.tracking.pieces = maps.loops.segments();
  edits_ = maps.edits.edits();
  edit_warnings_ = maps.edits.all_warnings();
  if (!maps.tied()) return;
  survey_ = survey_of(maps);
  tethers_ = maps.tied()->tethers;
  for (survey::Tether& tether : tethers_) tether.place = edited.world_from_map() * tether.place;
}

void Refinement::add_tethers() {
  const Pose lidar_from_body = online_.calibration.imu_from_lidar.inverse();
  for (const auto& [stamp_ns, in_body, place, sigmas_m] : tethers_) {
    const double time_s = 1e-9 * static_cast<double>(stamp_ns - origin_ns_);
    problem_.factors.add(time_s, std::make_shared<PositionFactor>(
                                     time_s, place, lidar_from_body * in_body, sigmas_m));
  }
}

void Refinement::build_problem() {
  const Stopwatch watch;
  Recording recording(request_.sources.inputs, job_.settings);
  SurveyLog known(job_.settings);
  known.add_saved(survey_, std::array<std::uint32_t, 1>{});
  known.refuse_if_hopeless(recording.rig().has_gnss);
  ProblemBuilder builder(online_.trajectory, job_.settings.imu.specification, known_intrinsics(),
                         recording.rig().lidar_from_base);
  Replay replay(recording, job_.settings, online_.as_solution(), builder.receivers());
  watcher_.on_stage("Reading");
  if (!run_to_end(replay, recording)) throw Stopped{};
  problem_ = builder.finish();
  laser_runs_ = std::move(builder.laser_runs);
  origin_ns_ = replay.origin_ns();
  add_tethers();
  first_sweep_ns_ = replay.first_sweep_ns();
  is_cut_by_result_ = replay.has_outrun_solution();
  left_out_s_ = replay.left_out_s();
  outcome.run.read_failure = replay.read_failure();
  outcome.run.report.stage_times.push_back({"reading", watch.seconds()});
  if (problem_.size() > 0) return;
  if (outcome.run.read_failure) throw Error(*outcome.run.read_failure);
  refuse(fmt::format(
      "it has no pose for any sweep. Its poses run from {} to {} s, and what was "
      "read begins at {} s",
      stamp_as_seconds(online_.trajectory.front().stamp_ns),
      stamp_as_seconds(online_.trajectory.back().stamp_ns), stamp_as_seconds(origin_ns_)));
}

/// An efficient estimate is uncorrelated with its difference from another, so the squares of its
/// error and of that difference add up to the square of the other's error.
double refined_error_m(double online_m, double moved_m) {
  /// But some error is common to both, and a large move leaves some of itself undone.
  constexpr double kCommonShare = 0.5;
  constexpr double kUndoneShare = 0.1;
  return std::max({std::sqrt(std::max(0.0, online_m * online_m - moved_m * moved_m)),
                   kCommonShare * online_m, kUndoneShare * moved_m});
}

void Refinement::solve_problem() {
  const Stopwatch watch;
  watcher_.on_stage("Solving");
  const double duration_s = problem_.knots.back().time_s - problem_.knots.front().time_s;
  const auto follow = [&](double share) {
    if (watcher_.wants_to_stop()) throw Stopped{};
    watcher_.on_progress(share, share * duration_s);
  };
  const Heartbeat heartbeat = [&] { follow(0); };
  Association association = associate(problem_, heartbeat);
  if (!fits_its_poses(problem_, association, heartbeat)) {
    refuse("with its poses, the sweeps do not lie on each other");
  }
  const std::vector<Knot> given = problem_.knots;
  outcome.solution = solve(problem_, std::move(association), follow, learns_intrinsics());
  outcome.solution.moved_m = rms_distance_m(given, problem_.knots);
  if (!keeps_its_motion(given, problem_.knots)) refuse("its poses are of another motion");
  calibrate_lasers(heartbeat);
  outcome.run.report.stage_times.push_back({"solving", watch.seconds()});
}

void Refinement::calibrate_lasers(const Heartbeat& heartbeat) {
  const auto swap_centroids = [&] {
    for (int i = 0; i < problem_.size(); ++i) {
      std::swap(problem_.intervals[i].centroids, laser_runs_[i].centroids);
      std::swap(problem_.intervals[i].tags, laser_runs_[i].tags);
    }
  };
  if (!learns_intrinsics()) return;
  swap_centroids();
  adjustment::calibrate_lasers(problem_, heartbeat);
  swap_centroids();
  laser_runs_ = {};
  // The shared values stay those that the poses were solved with.
  const LidarIntrinsics significant(problem_.belief.significant());
  problem_.intrinsics = LidarIntrinsics(problem_.intrinsics.values(), significant.lasers(),
                                        significant.usual_intensity());
}

void Refinement::begin_recording(Maps& maps) {
  // The batch solution starts from the joins, but knows no distances or erasures: they are applied
  // again.
  for (edits::StampedEdit& edit : edits_)
    edit.is_new = edit.kind == Edit::Kind::kDistance || edit.kind == Edit::Kind::kErase;
  maps.edits.add_saved({}, edits_);
  maps.edits.warnings = edit_warnings_;
  maps.edits.begin_recording(recording_name(request_), first_sweep_ns_, job_.settings.input.from_s);
  MappedRecording& recording = *maps.edits.own_recording();
  recording.first_ns = origin_ns_ + std::llround(1e9 * problem_.knots.front().time_s);
  recording.last_ns = origin_ns_ + std::llround(1e9 * problem_.knots.back().time_s);
  recording.stamps_at_sweep_end = online_.tracking.stamps_at_sweep_end;
  maps.follow_edits();
}

void Refinement::map() {
  watcher_.on_stage("Mapping");
  job_.settings.calibration.intrinsics = known_intrinsics();
  Maps maps(job_.settings, LoopMode::kTrusted);
  maps.set_origin(origin_ns_);
  begin_recording(maps);
  auto unmapped = std::ranges::count(problem_.intervals, false, &adjustment::BatchInterval::is_gap);
  Replay::Outputs outputs{[&](ReplayedInterval replayed) {
    // Where the online run merged its segments, all stretches are in one frame already.
    if (!replayed.solved.is_continuous && !maps.trajectory.empty() && online_.tracking.pieces > 1) {
      update_maps({.intervals = {}, .ends_window = true, .ends_segment = true}, maps);
    }
    update_maps(as_window_output(std::move(replayed), problem_), maps);
    --unmapped;
  }};
  if (maps.dense && job_.settings.colour.enabled) {
    outputs.image = [&](Image image) { maps.dense->add(std::move(image)); };
  }
  Recording recording(request_.sources.inputs, job_.settings);
  Replay replay(recording, job_.settings, as_solution(problem_, online_.as_solution()), outputs);
  RunOutcome& run = outcome.run;
  run.interrupted = !run_to_end(replay, recording);
  if (!run.interrupted && unmapped > 0) {
    throw Error(
        replay.read_failure().value_or("The recording changed while it was being refined."));
  }
  watcher_.on_end_of_reading(run.interrupted);
  SurveyHandover::take_over(survey_, maps);
  maps.survey.set_rig(recording.rig());
  // Those of the saved map are the recording's, or a log's that was chosen over them.
  for (const Fix& fix : survey_.receivers.empty() ? recording.take_fixes() : std::vector<Fix>())
    maps.survey.add(fix);
  maps.finish();
  // Edits and a survey change the graph, which then has the last word.
  if (online_.accuracy && request_.edits.empty() && !maps.tied()) {
    maps.replace_expected_error(
        refined_error_m(online_.accuracy->trajectory_m, outcome.solution.moved_m));
  }

  const MapResult result(maps);
  run.poses = result.trajectory_view().size();
  if (run.poses == 0) return;
  remark(recording, maps);
  complete_report(result);
  if (maps.dense) maps.dense->list_gains_in(run.report.mapper.intrinsics);
  job_.folder.save(result, run.report, job_.wall);
}

void Refinement::remark(const Recording& recording, Maps& maps) {
  RunOutcome& run = outcome.run;
  run.report.input = recording.totals();
  run.report.frames = recording.frames();
  run.report.input.fixes = std::ssize(survey_.receivers.empty() ? maps.survey.new_fixes()
                                                                : survey_.receivers.front().fixes);
  maps.given = {recording.findings(), recording.notes()};
  if (left_out_s_ > kNotableS) {
    maps.given.add(Fault::kEndsEarly,
                   fmt::format("Left out the sweeps that the online result has no poses for: {}.",
                               is_cut_by_result_ ? "all after its end, at least"
                                                 : duration_in_words(left_out_s_)));
  }
  run.report.ends_early = run.interrupted || run.read_failure;
  if (run.report.ends_early) {
    maps.given.findings.push_back(early_end(run.report.input, run.interrupted
                                                                  ? "the refinement was interrupted"
                                                                  : "the rest could not be read"));
  }
  // The batch solution polishes what it starts from, and only an edit can have mended that.
  for (const ResultFinding& finding : online_.findings) {
    const bool is_unmended = request_.edits.empty() && finding.verdict == Verdict::kBad &&
                             !is_of(finding, Fault::kPieces);
    if (is_lasting(finding) || is_unmended || is_of(finding, Fault::kEndsLost))
      maps.earlier.push_back(finding);
  }
  const auto tells_of_loss = [](const ResultFinding& finding) {
    return is_of(finding, Fault::kEndsLost);
  };
  if (online_.tracking.ends_lost && std::ranges::none_of(maps.earlier, tells_of_loss)) {
    maps.earlier.push_back(
        finding_of(Fault::kEndsLost, "Tracking was lost, and did not begin again."));
  }
}

void Refinement::complete_report(const MapResult& result) {
  Report& report = outcome.run.report;
  report.input_name = recording_name(request_);
  report.from_s = job_.settings.input.from_s;
  report.mapper = result.summary();
  report.mapper.intrinsics =
      learns_intrinsics() ? problem_.belief.significant() : known_intrinsics();
  report.mapper.lidars = online_.lidars;
  TrackingRecord& record = report.mapper.tracking;
  record.ends_lost = online_.tracking.ends_lost;
  record.imu_axes = online_.tracking.imu_axes;
  record.sweeps_are_instants = online_.tracking.sweeps_are_instants;
  record.rides_ns = online_.tracking.rides_ns;
  report.mapper.lost |= online_.tracking.ends_lost;
  report.mapper.loops.clear();  // Passes were merged, but nothing was closed.
  for (const StageTime& time : report.mapper.stage_times) report.stage_times.push_back(time);
  // Such a distance held in the online result, and reaches beyond what has been refined.
  report.mapper.refused_edits.clear();
}

}  // namespace
}  // namespace refine

RefineOutcome refine_recording(const RunRequest& request, const std::filesystem::path& online,
                               RunWatcher& watcher) {
  if (std::error_code ignored; std::filesystem::equivalent(online, request.output, ignored)) {
    throw UsageError(fmt::format(
        "{} is the result to start from, which is never replaced. Choose another folder with -o.",
        request.output.string()));
  }
  Job job(request.sources, request.output, request.force);
  job.warn_of_little_memory(watcher);
  const ThreadLimit limit(request.threads);

  refine::Refinement refinement(request, online, job, watcher);
  refinement.follow_edits();
  try {
    refinement.build_problem();
    refinement.solve_problem();
  } catch (const refine::Stopped&) {
    watcher.on_end_of_reading(false);
    refinement.outcome.run.interrupted = true;
    return refinement.outcome;
  }
  refinement.map();
  return refinement.outcome;
}

}  // namespace lissom
