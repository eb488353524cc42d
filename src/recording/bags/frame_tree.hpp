#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "recording/description.hpp"
#include "recording/messages/motion_messages.hpp"

namespace lissom {

struct FrameLink {
  std::string child;
  std::string parent;
  Pose parent_from_child;  ///< The first one seen, if it moves.
  bool moves = false;
  bool is_static = false;  ///< It was published as one that never moves.
};

/// By its name. A moving link from such a frame is some program's estimate of the rig's pose, and
/// no joint.
bool is_world_frame(const std::string& frame);

/// The frames of a recording, and which of the links between them move.
class FrameTree {
 public:
  /// A static transform replaces an earlier one; any other that differs shows that the link moves.
  void add(const StampedTransform& transform, bool is_static);

  /// Nothing unless fixed links join the two.
  [[nodiscard]] std::optional<Pose> fixed_pose(const std::string& to,
                                               const std::string& from) const;

  /// All that are rigid with this one, itself too.
  [[nodiscard]] std::vector<RigFrame> rigid_with(const std::string& frame) const;

  /// The links from a LiDAR up to the base of its rotating mount: the first frame that is rigid
  /// with the IMU or, if none is, with the rig's body. Empty if the LiDAR's own frame is.
  [[nodiscard]] std::vector<FrameLink> mount_of(const std::string& lidar,
                                                const std::string& imu) const;

  /// The links from the rig up to a world frame in which /tf places it, or none. They begin at
  /// the LiDAR's frame if a name shows it, or else at the IMU's, or else at the rig's base.
  [[nodiscard]] std::vector<FrameLink> rig_in(const std::string& world,
                                              const std::string& imu) const;

  /// False if static links alone join it to the base of a robot that has an odometry.
  [[nodiscard]] bool has_unfixed_link_above(const std::string& frame) const;
  /// The highest frame of the rig that is rigid with this one, such as base_link.
  [[nodiscard]] std::string base_of(const std::string& frame) const;
  /// Whether the link to its parent was published as one that never moves.
  [[nodiscard]] bool is_static(const std::string& frame) const {
    return links_.contains(frame) && links_.at(frame).is_static;
  }
  /// Empty if it has none.
  [[nodiscard]] std::string parent_of(const std::string& frame) const;

 private:
  /// From the frame upward, as far as the rig reaches.
  [[nodiscard]] std::vector<FrameLink> links_above(const std::string& frame) const;

  std::map<std::string, FrameLink> links_;  // By child.
};

}  // namespace lissom
