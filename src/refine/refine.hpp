#pragma once

#include <filesystem>
#include <string>

#include "adjustment/solve_summary.hpp"
#include "run/run.hpp"

namespace lissom {

struct RefineOutcome {
  RunOutcome run;
  adjustment::SolveSummary solution;
};

/// Solves a whole recording at once, from the folder that an online run wrote for it, and maps it
/// again (docs/refine.md). A stop before the last stage saves nothing. If it throws Error, an
/// earlier result in the output folder is as it was.
RefineOutcome refine_recording(const RunRequest& request, const std::filesystem::path& online,
                               RunWatcher& watcher);

}  // namespace lissom
