#include "run/edit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "archive/chunk_file.hpp"
#include "common/error.hpp"
#include "mapper/erasing.hpp"
#include "mapper/last_pass.hpp"
#include "mapper/map_result.hpp"
#include "run/job.hpp"
#include "run/rig_record.hpp"
#include "run/thread_limit.hpp"
#include "run/unjudged_maps.hpp"

namespace lissom {
namespace {

/// Two readings of one recording agree on its start far better than this.
constexpr std::int64_t kSameStartNs = 1'000'000'000;

/// Wider than the rounding of a stamp, and narrower than a sweep.
constexpr double kSweepMarginS = 0.005;

/// As the saved map has it, with the start that the recording itself shows.
MappedRecording as_recorded(MappedRecording mapped, RunRequest request,
                            const std::filesystem::path& map) {
  request.sources.assignments.push_back({"input.from_s=0", "the saved map"});
  Recording recording(request.sources.inputs, load_settings(request.sources));
  while (const std::optional<Measurement> measurement = recording.next()) {
    const auto* sweep = std::get_if<Sweep>(&*measurement);
    if (sweep == nullptr) continue;
    // One from a map of format 1 has no name, and may have begun any time before its first pose.
    const std::int64_t late_ns = sweep->stamp_ns - mapped.start_ns;
    if (late_ns > kSameStartNs || (late_ns < -kSameStartNs && !mapped.name.empty())) break;
    mapped.start_ns = sweep->stamp_ns;
    return mapped;
  }
  throw Error(fmt::format("{} is not the recording of {}: it begins at another time.",
                          request.sources.inputs.front().string(), map.string()));
}

/// The same map from its recording, with its old edits and the new.
RunRequest remapping(const Maps& maps, const MappedRecording& recording, RunRequest request) {
  request.edits = maps.survey.pins;
  for (const edits::StampedEdit& stamped : maps.edits.edits()) {
    Edit& edit =
        request.edits.emplace_back(Edit{stamped.kind, {}, stamped.distance_m, stamped.source});
    edit.region = stamped.region;
    edit.pose = stamped.pose;
    for (std::size_t i = 0; i < 2; ++i) {
      edit.spans[i] = {recording.seconds_at(stamped.spans[i].from_ns),
                       recording.seconds_at(stamped.spans[i].to_ns)};
    }
  }
  const SavedMapSummary& saved = maps.loaded.maps().front().summary;
  const double from_s = std::max(0.0, recording.seconds_at(recording.first_ns) - kSweepMarginS);
  // What the user gives comes later, and overrides these.
  auto& assignments = request.sources.assignments;
  for (const std::string& text :
       {fmt::format("input.from_s={}", from_s),
        fmt::format("input.to_s={}", recording.seconds_at(recording.last_ns) + kSweepMarginS),
        fmt::format("map.resolution_m={}", saved.resolution_m),
        fmt::format("imu.enabled={}", saved.used_imu),
        fmt::format("colour.enabled={}", saved.coloured)}) {
    assignments.insert(assignments.begin(), {text, "the saved map"});
  }
  return request;
}

Report report_of(const Maps& maps, const std::filesystem::path& map) {
  const MapResult result(maps);
  const MappedRecording& first = maps.edits.recordings().front();
  Report report;
  report.mapper = result.summary();
  report.mapper.loops = result.all_closures();
  report.stage_times = report.mapper.stage_times;
  report.input_name = name_without_folders(map);
  report.from_s = first.seconds_at(first.first_ns);
  report.input.fixes = static_cast<std::int64_t>(report.mapper.fixes);
  report.is_edit = true;
  if (const std::filesystem::path file = archive::map_file_in(map); file.filename() == "map.lissom")
    inherit_rig_record(file.parent_path(), report);
  return report;
}

}  // namespace

bool asks_for_a_survey(const Settings& settings) {
  return !settings.gnss.log.empty() || !settings.control.file.empty() ||
         !settings.crs.name.empty() || !settings.gnss.enabled ||
         !settings.gnss.antenna_in_imu.empty() || !settings.control.foot_in_imu.empty();
}

std::optional<std::string> apply_to_saved(Maps& maps, std::vector<Edit> edits) {
  if (!edits.empty() && maps.loaded.maps().front().summary.format == 1) {
    maps.edits.warnings.emplace_back(
        "This map is of format 1, so the times of its edits count from its first pose. If it was "
        "made "
        "with --from, that many seconds must be taken off them.");
  }
  maps.add_edits(std::move(edits));
  maps.edits.stamp_waiting();
  for (const edits::StampedEdit& edit : maps.edits.edits()) {
    edits::check_moments(edit, maps.edits.recordings());
  }
  attach_erasures(maps);
  if (std::optional<std::string> fused = first_fused_apart(maps)) return fused;
  maps.survey.refuse_if_hopeless(false);
  maps.conclude(Maps::LastPass::kNone);
  if (!maps.edits.refusals().empty()) {
    throw Error(maps.edits.refusals().front() + " Nothing was saved.");
  }
  return {};
}

RunOutcome edit_map(const std::filesystem::path& map, const RunRequest& request,
                    RunWatcher& watcher) {
  std::optional<Job> job(std::in_place, request.sources, request.output, request.force);
  job->folder.refuse_to_replace(map);
  const ThreadLimit limit(request.threads);
  const PriorMap prior{map};
  watcher.on_step("Applying the edits", 0.05);
  std::optional<Maps> maps(std::in_place, job->settings, LoopMode::kClosed, std::span(&prior, 1));
  if (const std::optional<std::string> fused = apply_to_saved(*maps, request.edits)) {
    const bool is_single = maps->edits.recordings().size() == 1;
    if (!is_single || request.sources.inputs.empty()) {
      throw UsageError(
          fmt::format("{} {}", *fused,
                      is_single ? "Give the map's recording with --recording, to map it again."
                                : "Edit the maps of the single recordings, and merge them again."));
    }
    RunRequest again =
        remapping(*maps, as_recorded(maps->edits.recordings().front(), request, map), request);
    again.surveyed_map = map;
    watcher.on_warning(
        "The recording is mapped again, to undo a closure. Settings other than the span, the "
        "spacing and "
        "the sensors in use are not saved with a map: give them as the run had them.");
    maps.reset();
    job.reset();
    return run_recording(again, watcher);
  }

  if (request.edits.empty() && !asks_for_a_survey(job->settings))
    maps->edits.warnings.emplace_back("The file holds no edits.");
  watcher.on_step("Fusing the surfaces", 0.3);
  maps->finish();
  maps->given = remarks_on_unjudged(map);
  const MapResult result(*maps);
  RunOutcome outcome{.report = report_of(*maps, map),
                     .poses = result.trajectory_view().size(),
                     .read_failure = {}};
  Report& report = outcome.report;
  watcher.on_step("Saving", 0.8);
  job->begin_saving(watcher);
  job->folder.save(result, report, job->wall);
  return outcome;
}

}  // namespace lissom
