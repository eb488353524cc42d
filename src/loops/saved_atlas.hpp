#pragma once

#include <functional>
#include <vector>

#include "loops/deformation_graph.hpp"
#include "loops/keypoints.hpp"
#include "loops/resting_surfels.hpp"
#include "loops/waymarks.hpp"

namespace lissom::loops {

/// A region of a saved map. Its surfels and keypoints are read when they are wanted.
struct SavedRegion {
  Node node;
  std::shared_ptr<const RestingSurfels> surfels;
  Eigen::AlignedBox3d bounds;
  int keypoint_level = 0;
  std::function<std::vector<Keypoint>()> read_keypoints;  ///< Empty if none were saved.
};

/// What a saved map adds to an atlas. Its ids go on from the atlas's own.
struct SavedAtlas {
  std::vector<SavedRegion> regions;
  std::vector<Waymarks::Mark> marks;
};

/// What an atlas gives to a saved map. Any thread may call its functions.
struct AtlasContents {
  DeformationGraph graph;
  Waymarks waymarks;
  Waymarks saved_marks;
  std::function<void(RegionId, int, const SurfelVisitor&)> visit;
  int keypoint_level = 0;
  std::function<std::vector<Keypoint>(RegionId)> keypoints;  ///< May be empty.
};

}  // namespace lissom::loops
