#pragma once

#include <span>
#include <vector>

#include "edits/edit.hpp"
#include "geometry/pose.hpp"

namespace lissom::edits {

/// Between a pose and Edit::pose.
Pose pose_of(std::span<const double> numbers);
std::vector<double> numbers_of(const Pose& pose);

/// Whether each list is empty or has the length that its meaning needs, and all numbers are sound.
bool is_well_formed(const Edit::Region& region, std::span<const double> pose);

/// Tells which points of the map's frame an erasure takes. Any thread may use it.
class PlacedRegion {
 public:
  PlacedRegion(const Edit::Region& region, const Pose& map_from_region);

  [[nodiscard]] const Eigen::AlignedBox3d& bounds() const { return bounds_; }
  /// Of the lasso, if there is one.
  [[nodiscard]] const Vector3& middle() const { return middle_; }
  [[nodiscard]] bool holds(const Vector3& in_map) const;

 private:
  Pose region_from_map_;
  Eigen::AlignedBox3d box_;  ///< In the region's frame.
  Eigen::AlignedBox3d bounds_;
  Vector3 middle_;
  std::vector<Eigen::Vector2d> outline_;
  Pose eye_from_region_;  ///< The eye looks along z.
  std::vector<Eigen::Vector2d> lasso_;
};

}  // namespace lissom::edits
