#pragma once

#include <deque>
#include <optional>

#include "map/dense_map.hpp"
#include "mapper/screening/rig_view.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom::screening {

/// Keeps out of the map what travels with the rig: its own vehicle, and traffic that keeps pace.
/// No beam passes through where those have been, so free space cannot remove them.
///
/// Two views a metre or more apart are compared. A flat face that is at the same place in both is a
/// companion, unless it is a wall that the rig runs along. Its ends tell: a companion's front is
/// where the first view saw through, and the second sees through where its back was.
class Companions {
 public:
  /// Takes the intervals in order, and drops their returns from companions. Returns whether it has
  /// found a new one, which erase_trails() must then take out of the map.
  bool screen(MarginalisedInterval& marginalised);
  void erase_trails(DenseMap& map);

 private:
  struct Companion {
    /// In the LiDAR's frame.
    Eigen::Hyperplane<float, 3> plane;
    float thickness_m = 0;
    std::vector<bool> cells;  ///< That it covers, and those round them.
    Eigen::AlignedBox3f bounds;
    int age = 0;  ///< In views.
    bool has_trail = false;

    [[nodiscard]] bool holds(const Vector3f& point) const;
  };

  void note_pose(const Pose& pose, double speed_m_s);
  void compare_views(const Vector3& up);

  std::vector<Companion> companions_;
  std::optional<RigView> earlier_;
  std::optional<RigView> latest_;  ///< While it is being gathered.
  double viewed_s_ = 0;
  std::deque<Pose> poses_;  ///< Of the last two views or so.
};

}  // namespace lissom::screening
