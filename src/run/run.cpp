#include "run/run.hpp"

#include <fmt/core.h>

#include "common/durations.hpp"
#include "common/error.hpp"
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
  report.ends_early = fed.interrupted || fed.read_failure;
  mapper.add_findings(recording.findings(), recording.notes());
  if (report.ends_early) {
    mapper.add_findings({early_end(report.input, fed.read_failure ? "the rest could not be read"
                                                                  : "the run was interrupted")});
  }
  report.mapper = mapper.summary();
  report.stage_times = report.mapper.stage_times;
  report.stage_times.insert(report.stage_times.begin(), {"reading", fed.reading_s});
  return report;
}

}  // namespace

std::string recording_name(const RunRequest& request) {
  const std::filesystem::path path =
      std::filesystem::absolute(request.sources.inputs.front()).lexically_normal();
  return (path.has_filename() ? path : path.parent_path()).filename().string();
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
  const ThreadLimit limit(request.threads);

  Recording recording(request.sources.inputs, settings);
  RunCheckpoints checkpoints(request, job, watcher);
  Mapper mapper = checkpoints.make_mapper(recording.rig());
  mapper.set_recording(recording_name(request), request.edits);
  if (request.prior && !checkpoints.resumes() &&
      !relocalise_recording(request, settings, mapper, watcher)) {
    return {.report = {}, .interrupted = true, .read_failure = {}};
  }
  if (request.prior && request.prior->use == PriorMap::Use::kContinue) {
    const auto [findings, notes] = remarks_on_unjudged(request.prior->path);
    mapper.add_findings(findings, notes);
  }
  watcher.on_stage("Mapping");
  const FeedOutcome fed = feed(recording, mapper, watcher, [&](double share, double recorded_s) {
    checkpoints.keep_up(mapper, share, recorded_s);
  });
  watcher.on_end_of_reading(fed.interrupted);
  mapper.finish();

  RunOutcome outcome{gather_report(recording, mapper, fed), mapper.trajectory().size(),
                     fed.interrupted, fed.read_failure};
  Report& report = outcome.report;
  report.input_name = request.sources.inputs.front().string();
  report.from_s = settings.input.from_s;
  if (request.prior) report.first_ns = mapper.status().first_ns;
  if (const double spent_s = checkpoints.finish(); spent_s > 0)
    report.stage_times.push_back({"checkpoints", spent_s});
  if (checkpoints.resumes()) report.mapper.notes.emplace_back("The run went on from a checkpoint");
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
    throw Error(fmt::format("{}: the rig could not be followed in {}, so nothing was saved.",
                            report.input_name, request.prior->path.string()));
  }
  if (!fed.interrupted) {
    throw Error(fmt::format(
        "{}: no pose could be found, so nothing was saved. See what `lissom info` says of it, and "
        "check --from, --to, lidar.min_range_m and lidar.max_range_m.",
        report.input_name));
  }
  return outcome;
}

}  // namespace lissom
