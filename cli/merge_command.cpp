#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/console_watcher.hpp"
#include "cli/verdict.hpp"
#include "common/durations.hpp"
#include "run/merge.hpp"

namespace lissom::cli {

ExitStatus execute(const MergeCommand& command) {
  ConsoleWatcher watcher(command.output, command.quiet);
  if (!command.quiet) print_status("Finding how the maps overlap\n");
  const Report report = merge_maps(
      {command.maps, command.sources, command.output, command.threads, command.force}, &watcher);
  const MapperSummary& map = report.mapper;
  if (!command.quiet) {
    print_status(
        fmt::format("Merged {} of {} maps in {}.\nSaved {} surfels ({:.0f} m² at {:g} m) in {}\n",
                    report.merged.size(), command.maps.size(), duration_in_words(report.wall_s),
                    map.surfels, map.area_m2, map.resolution_m, command.output.string()));
  }
  return tell_verdict(map, command.quiet);
}

}  // namespace lissom::cli
