#pragma once

#include <optional>
#include <span>
#include <string>

#include "live/dds/node.hpp"
#include "live/robot_frames.hpp"
#include "live/ros_messages.hpp"
#include "settings/settings.hpp"
#include "tracking/propagated_state.hpp"

namespace lissom::live {

/// Publishes what a robot expects of its localisation, as REP 105 lays down.
class Broadcaster {
 public:
  /// The node outlives this. Throws UsageError for a name that ROS does not allow.
  Broadcaster(const Node& node, const Settings::Live& settings);

  /// `motion` is in the mapper's map frame, called tracker here since /tf has a `map` of its own.
  /// Without `world_from_tracker`, map to odom stays as it was.
  void send_pose(std::int64_t stamp_ns, const RobotFrames& frames, const PropagatedState& motion,
                 const std::optional<Pose>& world_from_tracker);
  void send_map(std::int64_t stamp_ns, std::span<const Vector3f> points) const;
  void send_grid(std::int64_t stamp_ns, Grid grid) const;
  void send_fit(double share) const;
  void send_diagnosis(std::int64_t stamp_ns, const Diagnosis& diagnosis) const;
  [[nodiscard]] const std::string& map_frame() const { return settings_.map_frame; }
  [[nodiscard]] bool is_map_wanted() const { return map_.has_subscribers(); }
  [[nodiscard]] bool is_grid_wanted() const { return grid_.has_subscribers(); }

 private:
  void level_odom(const Pose& tracker_from_body, const Vector3& up);
  /// Where the robot has an odometry of its own, only the link from the map to that is ours.
  void send_above_odometry(std::int64_t stamp_ns, const RobotFrames& frames,
                           const PropagatedState& motion,
                           const std::optional<Pose>& world_from_tracker);

  Settings::Live settings_;
  Publication odometry_;
  Publication map_;
  Publication pose_;
  Publication fit_;
  Publication grid_;
  Publication diagnostics_;
  std::optional<Publication> transforms_;
  std::optional<Pose> odom_from_tracker_;
  std::optional<Pose> world_from_odom_;
  std::optional<Pose> world_from_robots_odom_;
};

}  // namespace lissom::live
