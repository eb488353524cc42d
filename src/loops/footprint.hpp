#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "loops/atlas.hpp"

namespace lissom::loops {

/// The space that some submaps would take up under a pose.
class SubmapFootprint {
 public:
  SubmapFootprint(const Atlas& atlas, std::span<const SubmapId> ids, const Pose& other_from_own)
      : own_from_other_(other_from_own.inverse()) {
    for (const SubmapId id : ids) all_.extend(boxes_.emplace_back(atlas.surfels.bounds(id)));
  }

  /// Whether it reaches well into another submap, and does not merely touch its rim.
  [[nodiscard]] bool overlaps(const Atlas& others, SubmapId id) const {
    if (others.surfels.bounds(id).isEmpty()) return false;
    const Vector3 centre = own_from_other_ * others.surfels.bounds(id).center();
    const auto reaches = [&](const Eigen::AlignedBox3d& box) {
      return !box.isEmpty() &&
             box.exteriorDistance(centre) < kOverlapInRadii * others.graph[id].radius_m;
    };
    return reaches(all_) && std::ranges::any_of(boxes_, reaches);
  }
  /// All for which that holds, in order.
  [[nodiscard]] std::vector<SubmapId> overlapped(const Atlas& others) const {
    if (all_.isEmpty()) return {};
    const Pose other_from_own = own_from_other_.inverse();
    const Vector3 centre = other_from_own * all_.center();
    const Vector3 reach =
        (other_from_own.rotation.toRotationMatrix().cwiseAbs() * all_.sizes() / 2).array() +
        others.largest_radius_m();
    std::vector<SubmapId> ids = others.surfels.near({centre - reach, centre + reach});
    std::erase_if(ids, [&](SubmapId id) { return !overlaps(others, id); });
    return ids;
  }

 private:
  static constexpr double kOverlapInRadii = 0.5;

  Pose own_from_other_;
  std::vector<Eigen::AlignedBox3d> boxes_;
  Eigen::AlignedBox3d all_;
};

}  // namespace lissom::loops
