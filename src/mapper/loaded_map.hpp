#pragma once

#include <vector>

#include "archive/saved_map.hpp"
#include "loops/trajectory_anchors.hpp"
#include "sensors/state_view.hpp"

namespace lissom {

/// What is known of a saved map whose submaps are in the atlas.
struct LoadedMap {
  SavedMapSummary summary;
  std::int64_t origin_ns = 0;
  Pose world_from_map;  ///< As it was saved.
  ErrorSources error_sources = {};
  SubmapId first_submap = 0;
  std::vector<SubmapId> first_segment;  ///< Its submaps. They hold the world frame.
  std::size_t first_anchor = 0;         ///< Among the atlas's saved anchors.
  std::vector<loops::TrajectoryAnchors::Anchor> anchors;  ///< As they were saved.
  std::vector<BodyState> trajectory;
  std::vector<BodyState> odometry;
  std::vector<std::uint32_t> recordings;  ///< The index that each of its own has among all.
  bool is_ambiguous = false;              ///< It fitted another in several ways.

  /// The frame that it was saved in, as nearly as its deformations allow: the mean of its submaps'
  /// motions is undone.
  [[nodiscard]] Pose world_from_deformed(const loops::DeformationGraph& graph) const;
  /// The frame in which its first pose keeps its place and its heading, for a map that is edited
  /// alone.
  [[nodiscard]] Pose world_from_first(const loops::TrajectoryAnchors& saved_anchors) const;
  /// Its trajectory, deformed with the atlas's saved anchors and taken to a world frame.
  [[nodiscard]] StateView deformed_trajectory(const loops::TrajectoryAnchors& saved_anchors,
                                              const Pose& world_from_deformed) const;
};

/// The state, in another frame.
BodyState moved_by(const Pose& motion, BodyState state);

}  // namespace lissom
