#pragma once

#include <string>

namespace lissom {

class Mapper;

/// How a front end follows a run, and stops it. All calls come from the thread that started it.
class RunWatcher {
 public:
  RunWatcher() = default;
  RunWatcher(const RunWatcher&) = delete;
  RunWatcher& operator=(const RunWatcher&) = delete;
  virtual ~RunWatcher() = default;

  /// The input and the output are open, and progress starts from 0. "Mapping" comes last.
  virtual void on_stage(const std::string& /*name*/) {}
  /// `share` of the recording is mapped, from 0 to 1, which is `recorded_s` of it.
  virtual void on_progress(double share, double recorded_s) = 0;
  /// Asked several times a second. After a yes, what is mapped so far is saved.
  virtual bool wants_to_stop() = 0;
  virtual void on_end_of_reading(bool /*was_stopped*/) {}
  /// Between measurements, for a front end that shows the map while it grows.
  virtual void on_mapped(Mapper& /*mapper*/) {}
  /// For a command without stages: what it turns to, and about what share of it is done.
  virtual void on_step(const std::string& /*name*/, double /*share*/) {}
  /// For a command without stages. From here on there is something to clean up.
  virtual void on_saving() {}
  virtual void on_warning(const std::string& text) = 0;
};

}  // namespace lissom
