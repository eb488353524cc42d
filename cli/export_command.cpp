#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/signals.hpp"
#include "export/export_map.hpp"

namespace lissom::cli {

ExitStatus execute(const ExportCommand& command) {
  struct Interruption : std::exception {};
  catch_signals();
  try {
    export_result(command.map, command.output,
                  {command.resolution_m, command.height_m, command.force,
                   [] {
                     if (interrupted()) throw Interruption();
                   },
                   command.only, command.crs, command.geoid});
  } catch (const Interruption&) {
    print_warning("Interrupted, so nothing was saved.");
    return ExitStatus::kInterrupted;
  }
  if (!command.quiet) print_status(fmt::format("Saved {}\n", command.output.string()));
  return ExitStatus::kDone;
}

}  // namespace lissom::cli
