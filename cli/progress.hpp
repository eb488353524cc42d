#pragma once

#include <string>

#include "common/stopwatch.hpp"

namespace lissom::cli {

/// Shows on stderr how far work on a recording has come: a bar on a terminal, else plain lines.
class Progress {
 public:
  Progress(std::string activity, bool quiet, double share = 0);
  /// Wipes the bar.
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// `share` of the work is done, from 0 to 1, which is `recorded_s` of the recording.
  void update(double share, double recorded_s);

 private:
  std::string activity_;
  bool quiet_;
  bool on_terminal_;
  Stopwatch stopwatch_;
  double next_update_s_ = 0;
};

}  // namespace lissom::cli
