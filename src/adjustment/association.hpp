#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "adjustment/batch_problem.hpp"

namespace lissom::adjustment {

/// An observation, seen from the plane that it lies on. Vectors are in the map's axes.
struct PlaneMember {
  Vector3f offset;  ///< From the plane's centre.
  Vector3f beam;
  float fraction = 0;
  float weight = 0;
  int interval = 0;
  std::uint32_t plane = 0;
};

inline Eigen::Vector4d homogeneous(const PlaneMember& member) {
  return {1, member.offset.x(), member.offset.y(), member.offset.z()};
}

/// A VoxelPlane that was seen in more than one interval.
struct SharedPlane {
  Vector3 centre;
  Vector3 normal;
  Vector3f column_axis;
  double variance_m2 = 0;
  std::size_t first = 0;  ///< Its members, oldest first.
  std::size_t count = 0;
};

/// Which observation lies on which plane, across all of time.
struct Association {
  static constexpr std::uint32_t kUnmatched = ~std::uint32_t{0};

  std::vector<SharedPlane> planes;
  std::vector<PlaneMember> members;
  /// For each interval and each of its centroids, the index of its member.
  std::vector<std::vector<std::uint32_t>> member_indices;

  [[nodiscard]] std::span<PlaneMember> members_of(const SharedPlane& plane) {
    return std::span(members).subspan(plane.first, plane.count);
  }
  [[nodiscard]] std::span<const PlaneMember> members_of(const SharedPlane& plane) const {
    return std::span(members).subspan(plane.first, plane.count);
  }
};

/// Called between short spells of work. It may throw, to stop that work.
using Heartbeat = std::function<void()>;

/// Fuses all observations into one sparse map, and gives each to one plane of it, as tracking does.
Association associate(const BatchProblem& problem, const Heartbeat& heartbeat);

}  // namespace lissom::adjustment
