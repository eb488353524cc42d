#include "run/run.hpp"

#include <fmt/core.h>

#include "common/durations.hpp"
#include "common/error.hpp"
#include "mapper/second_start.hpp"
#include "mapper/survey_handover.hpp"
#include "run/feed.hpp"
#include "run/job.hpp"
#include "run/relocalise.hpp"
#include "run/run_checkpoints.hpp"
#include "run/thread_limit.hpp"
#include "run/unjudged_maps.hpp"

namespace lissom {
namespace {

Report gather_report(const Recording& recording, Mapper& mapper, const FeedOutcome& fed) {
  Report report;
  report.input = recording.totals();
  report.frames = recording.frames();
  report.ends_early = fed.interrupted || fed.read_failure;
  mapper.add_findings(recording.findings(), recording.notes());
  if (report.ends_early) {
    mapper.add_findings({early_end(report.input, fed.read_failure ? "the rest could not be read"
                                                                  : "the run was interrupted")});
  }
  report.mapper = mapper.summary();
  report.input.fixes = static_cast<std::int64_t>(report.mapper.fixes);
  report.stage_times = report.mapper.stage_times;
  report.stage_times.insert(report.stage_times.begin(), {"reading", fed.reading_s});
  return report;
}

/// Passes all on, but for the wish to stop if it is given the seconds at which to do that.
class StopAt final : public RunWatcher {
 public:
  StopAt(RunWatcher& user, std::optional<double> until_s) : user_(user), until_s_(until_s) {}

  void on_stage(const std::string& name) override { user_.on_stage(name); }
  void on_progress(double share, double recorded_s) override {
    recorded_s_ = recorded_s;
    user_.on_progress(share, recorded_s);
  }
  void on_mapped(Mapper& mapper) override { user_.on_mapped(mapper); }
  bool wants_to_stop() override {
    return until_s_ ? recorded_s_ >= *until_s_ : user_.wants_to_stop();
  }
  void on_warning(const std::string& text) override { user_.on_warning(text); }

 private:
  RunWatcher& user_;
  std::optional<double> until_s_;
  double recorded_s_ = 0;
};

/// One reading of the recording, from its start.
struct Pass {
  Pass(const RunRequest& asked, const Settings& chosen)
      : request(asked), settings(chosen), recording(asked.sources.inputs, chosen) {}

  /// Makes the mapper, with what `first` has learnt if there was one. False if it was stopped.
  bool prepare(const RunCheckpoints& checkpoints, const Mapper* first, RunWatcher& watcher) {
    mapper = checkpoints.make_mapper(recording.rig());
    if (first != nullptr) SecondStart::hand_over(*first, *mapper);
    mapper->set_recording(recording_name(request), request.edits);
    if (!request.surveyed_map.empty()) SurveyHandover::take_over(request.surveyed_map, *mapper);
    SurveyHandover::refuse_if_hopeless(*mapper, recording.rig());
    if (!request.prior) return true;
    if (request.prior->use == PriorMap::Use::kContinue) {
      const auto [findings, notes] = remarks_on_unjudged(request.prior->path);
      mapper->add_findings(findings, notes);
    }
    return checkpoints.resumes() || relocalise_recording(request, settings, *mapper, watcher);
  }

  FeedOutcome map(RunCheckpoints& checkpoints, RunWatcher& watcher, bool is_resumable = true) {
    return feed(recording, *mapper, watcher, [&](double share, double recorded_s) {
      if (is_resumable && !SecondStart::is_needed(*mapper))
        checkpoints.keep_up(*mapper, share, recorded_s);
      return !SecondStart::is_due(*mapper);
    });
  }

  const RunRequest& request;
  const Settings& settings;
  Recording recording;
  std::unique_ptr<Mapper> mapper;
};

}  // namespace

std::string recording_name(const RunRequest& request) {
  return name_without_folders(request.sources.inputs.front());
}

ResultFinding early_end(const InputTotals& input, std::string_view cause) {
  return finding_of(Fault::kEndsEarly, fmt::format("The result covers only the first {}: {}.",
                                                   duration_in_words(input.seconds), cause));
}

void throw_what_failed(const RunOutcome& outcome) {
  if (outcome.read_failure) throw Error(*outcome.read_failure);
  const std::vector<std::string>& refused = outcome.report.mapper.refused_edits;
  if (!refused.empty() && !outcome.interrupted) {
    throw Error(refused.front() + " The result is saved without this edit.");
  }
}

RunOutcome run_recording(const RunRequest& request, RunWatcher& watcher) {
  const bool was_stopped = request.resume && RunCheckpoints::is_of_a_stopped_run(request.output);
  Job job(request.sources, request.output, request.force || was_stopped, request.prior);
  if (was_stopped)
    job.folder.may_replace_with_a_part = RunCheckpoints::holds_only_a_part(request.output);
  const Settings& settings = job.settings;
  job.warn_of_little_memory(watcher);
  const ThreadLimit limit(request.threads);

  std::unique_ptr<Pass> pass = std::make_unique<Pass>(request, settings);
  RunCheckpoints checkpoints(request, job, watcher);
  FeedOutcome fed;
  while (true) {
    if (!pass->prepare(checkpoints, nullptr, watcher))
      return {.report = {}, .interrupted = true, .read_failure = {}};
    watcher.on_stage("Mapping");
    fed = pass->map(checkpoints, watcher);
    SecondStart::finish_learning(*pass->mapper);
    // A checkpoint lacks what had been sampled for the calibration, so that begins anew.
    if (!checkpoints.resumes() || fed.interrupted || !SecondStart::is_needed(*pass->mapper)) break;
    checkpoints.start_again();
    pass = std::make_unique<Pass>(request, settings);
  }
  if (SecondStart::is_needed(*pass->mapper)) {
    // One that was interrupted meanwhile still owes the user a map of what it had read.
    StopAt stop(watcher,
                fed.interrupted ? std::optional(pass->recording.totals().seconds) : std::nullopt);
    checkpoints.start_again();
    auto second = std::make_unique<Pass>(request, settings);
    if (!second->prepare(checkpoints, pass->mapper.get(), stop))
      return {.report = {}, .interrupted = true, .read_failure = {}};
    pass = std::move(second);
    watcher.on_stage("Mapping again, calibrated");
    // To go on from a calibration that was cut short would blur all the rest.
    fed = pass->map(checkpoints, stop, !fed.interrupted);
  }
  const Recording& recording = pass->recording;
  Mapper& mapper = *pass->mapper;
  watcher.on_end_of_reading(fed.interrupted);
  mapper.finish();

  RunOutcome outcome{gather_report(recording, mapper, fed), mapper.trajectory_view().size(),
                     fed.interrupted, fed.read_failure};
  Report& report = outcome.report;
  const std::string input = request.sources.inputs.front().string();
  report.input_name = recording_name(request);
  report.from_s = settings.input.from_s;
  if (request.prior) report.first_ns = mapper.status().first_ns;
  if (const double spent_s = checkpoints.finish(); spent_s > 0)
    report.stage_times.push_back({"checkpoints", spent_s});
  if (checkpoints.resumes()) report.mapper.notes.emplace_back("The run went on from a checkpoint");
  if (report.ends_early && !request.saves_a_part) {
    checkpoints.remove();
    if (fed.read_failure) throw Error(*fed.read_failure);
    throw Interrupted();
  }
  if (outcome.poses > 0) {
    job.folder.save(mapper, report, job.wall);
    if (!report.ends_early) checkpoints.remove();
    return outcome;
  }
  // There is no report to hold them.
  for (const std::string& text : report.ends_early ? recording.warnings() : report.mapper.warnings)
    watcher.on_warning(text);
  if (fed.read_failure) {
    throw Error(*fed.read_failure);
  }
  if (request.prior && report.mapper.lost && !fed.interrupted) {
    throw Error(fmt::format("{}: the rig could not be followed in {}, so nothing was saved.", input,
                            request.prior->path.string()));
  }
  if (!fed.interrupted) {
    throw Error(fmt::format(
        "{}: no pose could be found, so nothing was saved. See what `lissom info` says of it, and "
        "check --from, --to, lidar.min_range_m and lidar.max_range_m.",
        input));
  }
  return outcome;
}

}  // namespace lissom
