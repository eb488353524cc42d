#pragma once

#include <filesystem>
#include <string>

#include "run/run.hpp"

namespace lissom {

/// How a front end follows a live run, and stops it. All calls come from the thread that started
/// it.
class LiveWatcher {
 public:
  LiveWatcher() = default;
  LiveWatcher(const LiveWatcher&) = delete;
  LiveWatcher& operator=(const LiveWatcher&) = delete;
  virtual ~LiveWatcher() = default;

  /// Only if the run is viewed, and before it listens. A map that grows is replaced now and then.
  virtual void on_map_to_view(const std::filesystem::path& map, bool grows) = 0;
  virtual void on_news(const std::string& text) = 0;
  virtual void on_warning(const std::string& text) = 0;
  /// Asked many times a second. After a yes, all that has arrived is mapped and saved.
  virtual bool wants_to_stop() = 0;
};

/// Maps from the topics of a ROS 2 system until the watcher stops it (docs/live.md). The request
/// has no inputs. If it throws Error, an earlier result is as it was, and the checkpoint stays.
RunOutcome run_live(const RunRequest& request, bool is_viewed, LiveWatcher& watcher);

}  // namespace lissom
