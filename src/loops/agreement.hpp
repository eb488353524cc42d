#pragma once

#include <utility>
#include <vector>

#include "loops/facets.hpp"

namespace lissom::loops {

/// How well two layers of facets fit, when one is laid on the other.
struct Agreement {
  double shared = 0;   ///< New facets that lie on old ones.
  double refuted = 0;  ///< Facets of either layer that beams of the other passed through.
  double overlap = 0;  ///< The share of the new facets round the rig that lie on old ones.
  /// The shared facets that resist the motion that is resisted least.
  double grip = 0;
  /// The largest ratio of refuted facets to shared ones, among those that resist any one motion.
  /// A corridor's walls and floor fit at any shift along it, so only the rest can tell.
  double dissent = 0;
  double misalignment_m = 0;  ///< The gaps of the shared facets before they were laid together.
  /// The regions, new and old, that have surface in common.
  std::vector<std::pair<RegionId, RegionId>> pairs;

  /// Whether the two are surely the same place, and their alignment is known in every direction.
  [[nodiscard]] bool is_convincing() const;
  /// Whether it is convincing enough for a place that was searched for, and may be a look-alike.
  [[nodiscard]] bool is_ample() const;
  /// Whether it would be convincing, were the refuted facets things that have been moved.
  [[nodiscard]] bool allows_for_changes() const;
  /// Whether free space speaks against the fit.
  [[nodiscard]] bool is_refuted() const;
  /// Whether the two cannot both be where they are.
  [[nodiscard]] bool is_clash() const;
};

/// What lies round the rig.
struct Vicinity {
  Vector3 centre = Vector3::Zero();
  double radius_m = 0;
};

/// The grids are of one level, in cells of two voxels.
Agreement compare(const FacetGrid& fresh, const FacetGrid& old, const Pose& old_from_fresh,
                  const Vicinity& vicinity = {});

}  // namespace lissom::loops
