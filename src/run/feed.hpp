#pragma once

#include <functional>
#include <optional>
#include <string>

#include "mapper/mapper.hpp"
#include "recording/recording.hpp"
#include "run/run_watcher.hpp"

namespace lissom {

struct FeedOutcome {
  bool interrupted = false;
  std::optional<std::string> read_failure;  ///< Why the recording could not be read to its end.
  double reading_s = 0;
};

/// Passes the recording to the mapper until it ends, breaks or the watcher stops it. Reading runs
/// a little ahead of mapping, and all that was read is mapped. `between` is called at places that
/// depend only on the recording.
FeedOutcome feed(Recording& recording, Mapper& mapper, RunWatcher& watcher,
                 const std::function<bool(double share, double recorded_s)>& between = {});

}  // namespace lissom
