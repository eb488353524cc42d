#pragma once

#include <cstdint>
#include <optional>

#include "live/broadcaster.hpp"
#include "live/checkpoints.hpp"
#include "live/live.hpp"
#include "recording/stream/source.hpp"

namespace lissom::live {

/// Feeds the mapper, and answers each sweep with a pose. All else waits until that is sent.
class LiveMapping {
 public:
  struct Outlets {
    Broadcaster& broadcaster;
    Checkpoints& checkpoints;
    Notices& notices;
    LiveWatcher& watcher;
  };

  /// The mapper and the outlets outlive this.
  LiveMapping(Mapper& mapper, Body body, const Outlets& outlets);

  /// `clock_steps_ns` has been added to its stamp, and is taken off what is published.
  void add(Reading reading, std::int64_t clock_steps_ns);
  /// Call it often, so that checkpoints and warnings do not stop with the LiDAR.
  void use_pause();

 private:
  void send_pose(std::int64_t end_ns, std::int64_t clock_steps_ns);
  void send_map();
  void tell_changes();
  void do_chores();

  Mapper& mapper_;
  Body body_;
  Outlets outlets_;

  Stopwatch since_chores_;
  Stopwatch since_map_;
  std::optional<std::int64_t> sent_ns_;  ///< The stamp of the latest pose.
  bool was_map_wanted_ = false;
  bool was_placed_ = false;
  std::size_t told_outages_ = 0;
  std::size_t told_closures_ = 0;
};

}  // namespace lissom::live
