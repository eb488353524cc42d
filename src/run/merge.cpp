#include "run/merge.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "mapper/georeferencing.hpp"
#include "mapper/last_pass.hpp"
#include "mapper/map_result.hpp"
#include "run/job.hpp"
#include "run/thread_limit.hpp"
#include "run/unjudged_maps.hpp"

namespace lissom {
namespace {

struct Joined {
  std::size_t group = 0;
  bool is_ambiguous = false;
};

std::vector<Joined> join_loaded(Maps& maps) {
  join_segments(maps);
  // Maps that share no surface may still share coordinates.
  if (maps.loops.segments() > 1) tie_to_survey(maps);
  std::vector<Joined> joined;
  for (const std::size_t group : maps.loaded.groups(maps.loops.atlas())) {
    joined.push_back({group, maps.loaded.maps()[joined.size()].is_ambiguous});
  }
  return joined;
}

/// Takes the maps that are not in the largest group out, and tells of them in the report.
void leave_out(std::vector<PriorMap>& maps, std::span<const Joined> joined, Report& report,
               Remarks& remarks) {
  const auto size_of_group = [&](const Joined& map) {
    return std::ranges::count(joined, map.group, &Joined::group);
  };
  const Joined& largest = *std::ranges::max_element(joined, {}, size_of_group);
  std::vector<PriorMap> kept;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < maps.size(); ++i) {
    const std::string& name = names.emplace_back(maps[i].path.string());
    if (joined[i].group == largest.group) {
      kept.push_back(maps[i]);
      continue;
    }
    report.left_out.push_back(name);
    remarks.add(
        Fault::kMapLeftOut,
        fmt::format("{} was left out: it {}.", name,
                    size_of_group(joined[i]) > 1 ? "overlaps only maps that were left out too"
                    : joined[i].is_ambiguous     ? "fits another map in several places"
                                                 : "overlaps no other map"));
  }
  if (kept.size() == 1 && maps.size() > 1) {
    throw NoOverlap(
        fmt::format("{}: {}, so nothing was saved. Maps must share a room or a stretch of street, "
                    "with something unique in it, or be georeferenced.",
                    fmt::join(names, ", "),
                    std::ranges::any_of(joined, &Joined::is_ambiguous)
                        ? "these maps fit each other in several places"
                        : "no two of these maps overlap"));
  }
  maps = std::move(kept);
}

void describe_inputs(std::span<const PriorMap> maps, double resolution_m, Report& report,
                     Remarks& remarks) {
  for (const PriorMap& map : maps) {
    const std::string& name = report.merged.emplace_back(map.path.string());
    const double own_m = SavedMap(map.path).summary().resolution_m;
    if (own_m < resolution_m) {
      remarks.add(Fault::kMapThinned,
                  fmt::format("{} has a spacing of {:g} m, and was thinned to {:g} m.",
                              name_without_folders(name), own_m, resolution_m));
    }
    remarks.add(remarks_on_unjudged(map.path));
  }
  for (const std::string& map : report.merged)
    report.input_name += (report.input_name.empty() ? "" : " + ") + name_without_folders(map);
}

}  // namespace

Report merge_maps(const MergeRequest& request, RunWatcher* watcher) {
  if (request.maps.empty()) throw UsageError("There are no maps to merge.");
  Job job(request.sources, request.output, request.force);
  if (watcher != nullptr) job.warn_of_little_memory(*watcher);
  const ThreadLimit limit(request.threads);
  std::vector<PriorMap> maps;
  for (const std::filesystem::path& path : request.maps) {
    job.folder.refuse_to_replace(path);
    maps.push_back({path});
  }

  Report report;
  Remarks remarks;
  std::optional<Maps> merged;
  for (std::size_t tried = 0; tried != maps.size();) {
    tried = maps.size();
    leave_out(maps, join_loaded(merged.emplace(job.settings, LoopMode::kClosed, maps)), report,
              remarks);
  }
  double joining_s = job.wall.seconds();
  merged->finish(request.maps.size() == 1 ? Maps::LastPass::kAll : Maps::LastPass::kNew);
  joining_s += merged->last_pass_s();
  const MapResult result(*merged);
  describe_inputs(maps, result.summary().resolution_m, report, remarks);
  merged->given = std::move(remarks);
  report.mapper = result.summary();
  report.stage_times = report.mapper.stage_times;
  report.stage_times.front() = {"joining", joining_s};
  if (watcher != nullptr) job.begin_saving(*watcher);
  job.folder.save(result, report, job.wall);
  return report;
}

}  // namespace lissom
