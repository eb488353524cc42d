#pragma once

#include <deque>
#include <optional>
#include <string>

#include "common/stopwatch.hpp"
#include "recording/bags/frame_tree.hpp"
#include "recording/warnings.hpp"
#include "settings/settings.hpp"

namespace lissom::live {

/// A frame that is rigid with the LiDAR.
struct Body {
  std::string frame;
  Pose lidar_from_body;
};

/// What others publish on /tf above the robot, and so what is left to a localiser. A frame can have
/// only one parent (REP 105).
class RobotFrames {
 public:
  /// The warnings outlive this. Throws UsageError if the settings name a body that is not rigid
  /// with the LiDAR.
  RobotFrames(const FrameTree& frames, const std::string& lidar_frame, Settings::Live settings,
              Warnings& warnings);

  /// Of another node.
  void add(const StampedTransform& transform);

  /// Whose pose is published.
  [[nodiscard]] const Body& body() const { return body_; }
  /// The highest frame of the rig.
  [[nodiscard]] const Body& top() const { return top_; }
  /// The frame of the robot's own odometry, above that. Empty if it has none.
  [[nodiscard]] const std::string& odom() const { return odom_; }
  /// False if the place of the map's frame is taken.
  [[nodiscard]] bool has_room_for_map() const;
  /// That odometry, at the time nearest to this for which it is known.
  [[nodiscard]] std::optional<StampedTransform> odom_near(std::int64_t stamp_ns) const;

 private:
  void note_link(const std::string& parent, const std::string& child, bool is_lasting);

  Settings::Live settings_;
  Warnings& warnings_;
  Body body_;
  Body top_;
  std::string odom_;
  bool is_taken_for_good_ = false;
  std::optional<Stopwatch> since_taken_;  ///< Since another localiser was last heard.
  std::optional<Pose> fixed_;             ///< Until the link is heard, which a static one never is.
  std::deque<StampedTransform> history_;
};

}  // namespace lissom::live
