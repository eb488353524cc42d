#pragma once

#include <vector>

#include "archive/saved_map.hpp"
#include "loops/waymarks.hpp"

namespace lissom {

/// What is known of a saved map whose regions are in the atlas.
struct EarlierMap {
  SavedMapSummary summary;
  std::int64_t origin_ns = 0;
  Pose world_from_map;  ///< As it was saved.
  RegionId first_region = 0;
  std::vector<RegionId> first_piece;         ///< Its regions. They hold the world frame.
  std::size_t first_mark = 0;                ///< Among the atlas's saved marks.
  std::vector<loops::Waymarks::Mark> marks;  ///< As they were saved.
  std::vector<BodyState> trajectory;
  std::vector<BodyState> odometry;
  bool is_ambiguous = false;  ///< It fitted another in several ways.

  /// The frame that it was saved in, as nearly as its bends allow: the mean of its regions' motions
  /// is undone.
  [[nodiscard]] Pose world_from_bent(const loops::DeformationGraph& graph) const;
  /// Its trajectory, bent with the atlas's saved marks and taken to a world frame.
  [[nodiscard]] std::vector<BodyState> bent_trajectory(const loops::Waymarks& saved_marks,
                                                       const Pose& world_from_bent) const;
};

/// The state, in another frame.
BodyState moved_by(const Pose& motion, BodyState state);

}  // namespace lissom
