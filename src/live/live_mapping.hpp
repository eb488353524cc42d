#pragma once

#include <cstdint>
#include <optional>

#include "live/broadcaster.hpp"
#include "live/checkpoints.hpp"
#include "live/grid_maker.hpp"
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

  /// The mapper, the frames and the outlets outlive this.
  LiveMapping(Mapper& mapper, RobotFrames& frames, const std::optional<PriorMap>& prior,
              const Outlets& outlets);

  /// `clock_steps_ns` has been added to its stamp, and is taken off what is published.
  void add(Reading reading, std::int64_t clock_steps_ns);
  /// Of /tf, or a rough pose in the saved map.
  void hear(const Message& message);
  /// Call it often, so that checkpoints and warnings do not stop with the LiDAR.
  void use_pause();

 private:
  void send_pose(std::int64_t end_ns, std::int64_t clock_steps_ns);
  void send_map();
  void send_diagnosis(const MapperStatus& status);
  void tell_changes(const MapperStatus& status);
  void do_chores();

  Mapper& mapper_;
  RobotFrames& frames_;
  bool has_prior_;
  Outlets outlets_;

  Stopwatch since_chores_;
  Stopwatch since_map_;
  Stopwatch since_diagnosis_;
  Stopwatch since_pose_;
  GridMaker grids_;
  std::optional<double> height_m_;       ///< Of the LiDAR, in the map.
  std::optional<std::int64_t> sent_ns_;  ///< The stamp of the latest pose.
  bool was_map_wanted_ = false;
  bool was_placed_ = false;
  std::size_t told_outages_ = 0;
  std::size_t told_closures_ = 0;
};

}  // namespace lissom::live
