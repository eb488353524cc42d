#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/progress.hpp"
#include "cli/signals.hpp"
#include "export/request.hpp"
#include "viewer/web_folder.hpp"

namespace lissom::cli {

ExitStatus execute(const ExportCommand& command) {
  struct Interruption : std::exception {};
  catch_signals();
  try {
    std::optional<Progress> progress;
    std::string shown;
    ExportOptions options = command.options;
    options.on_step = [] {
      if (interrupted()) throw Interruption();
    };
    // Most exports are over before a bar could be read.
    options.on_progress = [&, since = Stopwatch()](const std::string& stage, double share) {
      if (since.seconds() < 1) return;
      if (std::exchange(shown, stage) != stage) progress.emplace(stage, command.quiet, share);
      progress->update(share, 0);
    };
    options.on_warning = [&](const std::string& text) {
      progress.reset();
      shown.clear();
      print_warning(text);
    };
    viewer::export_anything(command.map, command.output, options);
  } catch (const Interruption&) {
    print_warning("Interrupted, so nothing was saved.");
    return ExitStatus::kInterrupted;
  }
  const std::filesystem::path saved = exports::saved_as(command.output, command.options);
  if (!command.quiet) print_status(fmt::format("Saved {}\n", saved.string()));
  return ExitStatus::kDone;
}

}  // namespace lissom::cli
