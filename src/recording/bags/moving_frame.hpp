#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "recording/bags/frame_tree.hpp"
#include "recording/points/point_reader.hpp"
#include "recording/warnings.hpp"

namespace lissom {

/// Takes sweeps through moving links of /tf, into a frame that is rigid with the rig. A sweep waits
/// here until the transforms that cover it have come.
class MovingFrame {
 public:
  enum class Kind : std::uint8_t {
    /// The links lead from a rotating LiDAR up to its mount's base. Each return is taken there at
    /// its own instant.
    kMount,
    /// They lead from the rig up to a world frame, in which some program has placed the sweeps.
    /// Each is taken back as a whole.
    kWorld,
  };

  MovingFrame(const std::vector<FrameLink>& links, Kind kind);

  void add(const StampedTransform& transform);
  /// `header_ns` is the stamp of its message.
  void add(CountedSweep sweep, std::int64_t header_ns);

  /// The next sweep that is ready. `ended` says that no more transforms will come.
  std::optional<CountedSweep> take(bool ended, Warnings& warnings);

 private:
  struct Joint {
    FrameLink link;
    std::map<std::int64_t, Pose> history;  // Recent poses by stamp; empty for a fixed link.
  };
  struct Waiting {
    CountedSweep sweep;
    std::int64_t needed_ns = 0;  // The last instant whose transforms it needs.
  };

  [[nodiscard]] bool is_known_until(std::int64_t stamp_ns) const;
  [[nodiscard]] std::optional<Pose> top_from_bottom(std::int64_t stamp_ns) const;
  bool move_to_base(Sweep& sweep) const;
  bool move_to_rig(Sweep& sweep, std::int64_t stamp_ns, Warnings& warnings);

  Kind kind_;
  std::int64_t max_gap_ns_;
  std::vector<Joint> joints_;
  std::optional<Pose> first_pose_;
  bool has_moved_ = false;
  std::deque<Waiting> waiting_;
  std::int64_t placed_ = 0;
  std::int64_t unplaced_in_a_row_ = 0;
};

}  // namespace lissom
