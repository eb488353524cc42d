#include "run/run_checkpoints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "archive/checkpoint_file.hpp"
#include "common/error.hpp"
#include "output/trajectory_files.hpp"
#include "recording/io/words.hpp"
#include "settings/settings_table.hpp"

namespace lissom {
namespace {

/// Of the recording. Each time, the dense map is brought up to date, which costs a little.
constexpr double kOfferPeriodS = 20;
/// Of the whole run's time. The rest of 3 % is for the disk, and for a wrong forecast.
constexpr double kCheckpointShare = 0.025;
/// This much of what the time to come will earn may be spent ahead.
constexpr double kAdvanceShare = 0.2;

/// All that decides the result, a line each.
std::string purpose_of(const RunRequest& request, Settings settings) {
  settings.input.to_s.reset();
  settings.map.max_memory_gib.reset();
  settings.map.scratch_folder.clear();
  settings.live = {};
  settings.run = {};
  // The layout changes with what the mapper puts on its tapes.
  std::string purpose = "Lissom " LISSOM_VERSION ", checkpoint layout 2\n";
  const std::string text = settings_as_toml(settings);
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view line = take_line(rest);
    if (!line.empty() && !line.starts_with('#')) purpose += std::string(line) + '\n';
  }
  if (request.prior) {
    const SavedMap saved(request.prior->path);
    purpose += fmt::format("--continue with a map of {} surfels\n", saved.summary().surfels);
  }
  for (const Edit& edit : request.edits) {
    purpose += fmt::format("an edit at {} and {} s\n", edit.spans[0].from_s, edit.spans[1].from_s);
  }
  return purpose;
}

/// The first line of one that the other lacks.
std::string_view line_beyond(std::string_view one, const std::string& other) {
  while (!one.empty()) {
    const std::string_view line = take_line(one);
    if (!contains("\n" + other, fmt::format("\n{}\n", line))) return line;
  }
  return {};
}

}  // namespace

RunCheckpoints::RunCheckpoints(const RunRequest& request, const Job& job, RunWatcher& watcher)
    : request_(request),
      job_(job),
      watcher_(watcher),
      purpose_(purpose_of(request, job.settings)),
      is_localising_(request.prior && request.prior->use == PriorMap::Use::kLocalise) {
  file_ = request.output / (is_localising_ ? kTrajectoryCheckpoint : kMapCheckpoint);
  std::optional<std::string> earlier;
  if (is_taken(file_) && is_localising_) {
    is_ours_ = request.force || request.resume;
  } else if (is_taken(file_)) {
    try {
      earlier = Checkpointer::purpose_of(file_);
    } catch (const Error& error) {
      if (request.resume)
        throw Error(fmt::format("{} To begin anew, leave out --resume.", error.what()));
    }
    is_ours_ = earlier.has_value();
  }
  if (!is_ours_) {
    watcher.on_warning(fmt::format(
        "{} is not a checkpoint of this run, so it stays, and none is written.", file_.string()));
  }
  resumes_ = request.resume && earlier;
  if (resumes_ && *earlier != purpose_) {
    const std::string_view had = line_beyond(*earlier, purpose_);
    throw UsageError(fmt::format(
        "{} was made {} `{}`. Give what that run was given, or leave out --resume.", file_.string(),
        had.empty() ? "without" : "with", had.empty() ? line_beyond(purpose_, *earlier) : had));
  }
  if (request.resume && !resumes_) {
    watcher.on_warning(fmt::format("{} has no checkpoint to go on from, so the run begins anew.",
                                   request.output.string()));
  } else if (earlier && !resumes_ && !request.force) {
    watcher.on_warning(
        fmt::format("{} is of a run that did not end, and will be replaced. To go on from it, "
                    "press Ctrl-C and add --resume.",
                    file_.string()));
  }
}

bool RunCheckpoints::holds_only_a_part(const std::filesystem::path& folder) {
  const auto ends_early = [](const ResultFinding& finding) {
    return is_of(finding, Fault::kEndsEarly) && finding.text.starts_with("The result covers only");
  };
  const auto findings = read_findings(folder / "report.json");
  return findings && std::ranges::any_of(*findings, ends_early);
}

bool RunCheckpoints::is_of_a_stopped_run(const std::filesystem::path& folder) {
  if (holds_only_a_part(folder)) return true;
  try {
    return is_taken(folder / kMapCheckpoint) && Checkpointer::purpose_of(folder / kMapCheckpoint);
  } catch (const Error&) {
    return false;
  }
}

std::unique_ptr<Mapper> RunCheckpoints::make_mapper(const Rig& rig) const {
  if (resumes_) return Checkpointer::resume(job_.settings, rig, request_.prior, file_);
  if (request_.prior) return std::make_unique<Mapper>(job_.settings, rig, *request_.prior);
  return std::make_unique<Mapper>(job_.settings, rig);
}

void RunCheckpoints::start_again() {
  finish();
  checkpointer_.reset();
  resumes_ = false;
  offered_s_ = 0;
}

void RunCheckpoints::keep_up(Mapper& mapper, double share, double recorded_s) {
  const std::optional<double> period_s = job_.settings.run.checkpoint_s;
  if (recorded_s < offered_s_ + period_s.value_or(kOfferPeriodS)) return;
  const double elapsed_s = job_.wall.seconds();
  const double left_s = elapsed_s / std::max(share, 0.01) - elapsed_s;
  double budget_s = period_s ? HUGE_VAL : kCheckpointShare * (elapsed_s + kAdvanceShare * left_s);
  if (!is_ours_) budget_s = -1;
  std::optional<std::string> failure;
  if (is_localising_) {
    offered_s_ = recorded_s;
    if (poses_s_ >= budget_s) return;
    const StageClock clock(poses_s_);
    try {
      write_whole_file(file_, true,
                       [&](OutputFile& file) { write_tum(file, mapper.trajectory_view()); });
    } catch (const Error& error) {
      failure = error.what();
      poses_s_ = HUGE_VAL;
    }
  } else {
    if (!checkpointer_) checkpointer_.emplace(mapper, file_, purpose_);
    if (checkpointer_->offer(budget_s)) offered_s_ = recorded_s;
    failure = checkpointer_->take_failure();
  }
  if (failure)
    watcher_.on_warning(fmt::format("A checkpoint failed ({}), and mapping goes on.", *failure));
}

double RunCheckpoints::finish() {
  if (!checkpointer_) return 0;
  checkpointer_->finish();
  return checkpointer_->spent_s();
}

void RunCheckpoints::remove() const {
  if (!is_ours_) return;
  std::error_code ignored;
  std::filesystem::remove(request_.output / archive::kPartialCheckpoint, ignored);
  if (!is_taken(file_)) return;
  flush_folder_to_disk(request_.output);  // The result must be there before its stand-in goes.
  std::filesystem::remove(file_, ignored);
}

}  // namespace lissom
