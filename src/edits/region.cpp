#include "edits/region.hpp"

#include <algorithm>

#include "geometry/polygon.hpp"
#include "geometry/rotation.hpp"

namespace lissom::edits {

Pose pose_of(std::span<const double> numbers) {
  return {Quaternion(&numbers[3]).normalized(), Vector3(numbers.data())};
}

std::vector<double> numbers_of(const Pose& pose) {
  const auto& [turn, place] = pose;
  return {place.x(), place.y(), place.z(), turn.x(), turn.y(), turn.z(), turn.w()};
}

bool is_well_formed(const Edit::Region& region, std::span<const double> pose) {
  const auto is_sound = [](std::span<const double> numbers) {
    return std::ranges::all_of(numbers, [](double number) { return std::abs(number) < 1e9; });
  };
  const auto& [outline, heights, lasso, eye] = region;
  return is_sound(outline) && is_sound(heights) && is_sound(lasso) && is_sound(eye) &&
         is_sound(pose) && (outline.empty() || (outline.size() >= 6 && outline.size() % 2 == 0)) &&
         heights.size() == (outline.empty() ? 0 : 2) && lasso.size() % 3 == 0 &&
         eye.size() == (lasso.empty() ? 0 : 3) &&
         (pose.empty() || (pose.size() == 7 && std::abs(Quaternion(&pose[3]).norm() - 1) < 0.01));
}

PlacedRegion::PlacedRegion(const Edit::Region& region, const Pose& map_from_region)
    : region_from_map_(map_from_region.inverse()) {
  for (std::size_t i = 0; i < region.outline.size(); i += 2) {
    const Eigen::Vector2d& corner = outline_.emplace_back(&region.outline[i]);
    for (const double height_m : region.heights) {
      const Vector3 end(corner.x(), corner.y(), height_m);
      box_.extend(end);
      bounds_.extend(map_from_region * end);
    }
  }
  middle_ = map_from_region * box_.center();
  if (region.lasso.empty()) return;
  const Eigen::Map<const Eigen::Matrix3Xd> loop(region.lasso.data(), 3,
                                                std::ssize(region.lasso) / 3);
  const Vector3 eye(region.eye.data());
  Eigen::AlignedBox3d round_loop;
  for (const auto& corner : loop.colwise()) round_loop.extend(corner);
  middle_ = map_from_region * round_loop.center();
  eye_from_region_ =
      Pose{shortest_rotation(Vector3::UnitZ(), (round_loop.center() - eye).normalized()), eye}
          .inverse();
  for (const auto& corner : loop.colwise())
    lasso_.emplace_back((eye_from_region_ * Vector3(corner)).hnormalized());
}

bool PlacedRegion::holds(const Vector3& in_map) const {
  const Vector3 point = region_from_map_ * in_map;
  if (!box_.contains(point) || !is_inside(outline_, point.head<2>())) return false;
  if (lasso_.empty()) return true;
  const Vector3 seen = eye_from_region_ * point;
  return seen.z() > 0 && is_inside(lasso_, seen.hnormalized());
}

}  // namespace lissom::edits
