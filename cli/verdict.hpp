#pragma once

#include "cli/commands.hpp"
#include "mapper/mapper.hpp"

namespace lissom::cli {

/// Prints the notes, the findings and last the verdict, and returns the status that goes with it.
/// With `quiet`, it prints only the findings, and a verdict that is bad.
ExitStatus tell_verdict(const MapperSummary& summary, bool quiet);

}  // namespace lissom::cli
