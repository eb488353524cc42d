#pragma once

#include "cli/commands.hpp"
#include "run/run.hpp"

namespace lissom::cli {

/// Tells where the settings come from, and reads the edits.
RunRequest announce(const RunCommand& command);

/// Tells what was saved, and the verdict. Throws Error if that is not all that was asked for.
ExitStatus conclude(const RunCommand& command, const RunOutcome& outcome);

}  // namespace lissom::cli
