#pragma once

namespace lissom::cli {

/// From here on Ctrl-C, SIGTERM and SIGHUP only raise a flag, so that the program can stop in good
/// order. Another, some seconds after the first, ends it at once.
void catch_signals();

bool interrupted();

}  // namespace lissom::cli
