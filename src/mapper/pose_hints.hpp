#pragma once

#include <optional>

#include "tracking/local_mapping.hpp"

namespace lissom {

class Maps;

/// Takes the user's word for where the rig is in a saved map to the localiser. Where that, or the
/// view, contradicts the place that the rig was found in, it has tracking begin a new segment.
class PoseHints {
 public:
  explicit PoseHints(const Pose& lidar_from_base) : lidar_from_base_(lidar_from_base) {}

  void set(const Pose& world_from_base) { waiting_ = world_from_base; }
  /// Call before the maps take the output.
  void follow(const WindowOutput& output, Maps& maps, LocalMapping& local_mapping);

 private:
  Pose lidar_from_base_;
  std::optional<Pose> waiting_;
};

}  // namespace lissom
