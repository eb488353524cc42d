#include "mapper/loaded_map.hpp"

#include <algorithm>
#include <array>

namespace lissom {
namespace {

using Anchor = loops::TrajectoryAnchors::Anchor;

/// Recordings that were made at once have their anchors interleaved, and a rig at rest leaves none.
/// So many anchors on either side in time are tried, and more until two are as near as neighbours
/// are.
constexpr std::ptrdiff_t kAnchorsTried = 2;
constexpr double kWidestSpacingM = 10;

struct NearAnchor {
  double distance_m = HUGE_VAL;
  std::size_t index = 0;
};

std::array<NearAnchor, 2> anchors_beside(std::span<const Anchor> anchors, double time_s,
                                         const Vector3& position) {
  const std::ptrdiff_t next =
      std::ranges::upper_bound(anchors, time_s, {}, &Anchor::time_s) - anchors.begin();
  std::array<NearAnchor, 2> nearest;
  for (std::ptrdiff_t step = 0; step < std::ssize(anchors); ++step) {
    if (step >= kAnchorsTried && nearest[0].distance_m < kWidestSpacingM) break;
    for (const std::ptrdiff_t i : {next - 1 - step, next + step}) {
      if (i < 0 || i >= std::ssize(anchors)) continue;
      const NearAnchor anchor{(anchors[i].position - position).norm(), static_cast<std::size_t>(i)};
      if (anchor.distance_m < nearest[1].distance_m) nearest[1] = anchor;
      if (nearest[1].distance_m < nearest[0].distance_m) std::swap(nearest[0], nearest[1]);
    }
  }
  // The other may be of another segment.
  if (nearest[1].distance_m > kWidestSpacingM) nearest[1] = nearest[0];
  return nearest;
}

}  // namespace

BodyState moved_by(const Pose& motion, BodyState state) {
  const Matrix3 rotation = motion.rotation.toRotationMatrix();
  state.world_from_body = motion * state.world_from_body;
  state.velocity_m_s = rotation * state.velocity_m_s;
  state.covariance = mapped_by(rotation, rotation, state.covariance);
  return state;
}

Pose LoadedMap::world_from_deformed(const loops::DeformationGraph& graph) const {
  Eigen::Vector4d sum = Eigen::Vector4d::Zero();
  Vector3 from = Vector3::Zero();
  Vector3 to = Vector3::Zero();
  double count = 0;
  for (const SubmapId id : first_segment) {
    const loops::Node& node = graph[id];
    if (node.kept != id) continue;
    const Eigen::Vector4d own = node.moved.rotation.coeffs();
    sum += own.dot(sum) < 0 ? Eigen::Vector4d(-own) : own;
    from += node.moved.inverse() * node.centre;
    to += node.centre;
    ++count;
  }
  const Quaternion rotation(sum.normalized());
  return world_from_map * Pose{rotation, (to - rotation * from) / count}.inverse();
}

Pose LoadedMap::world_from_first(const loops::TrajectoryAnchors& saved_anchors) const {
  const Pose moved =
      world_from_map * saved_anchors.anchors()[first_anchor].correction * world_from_map.inverse();
  // Gravity has held the deformation upright.
  const Quaternion turn =
      summary.used_imu ? Quaternion(moved.rotation.w(), 0, 0, moved.rotation.z()).normalized()
                       : moved.rotation;
  const Vector3 start = world_from_map * anchors.front().position;
  return Pose{turn, moved * start - turn * start}.inverse() * world_from_map;
}

StateView LoadedMap::deformed_trajectory(const loops::TrajectoryAnchors& saved_anchors,
                                         const Pose& world_from_deformed) const {
  const std::span<const Anchor> deformed = std::span(saved_anchors.anchors()).subspan(first_anchor);
  const Pose map_from_world = world_from_map.inverse();
  return StateView(trajectory).changed([=, this](const BodyState& state) {
    const Pose here{Quaternion::Identity(), map_from_world * state.world_from_body.translation};
    const auto [first, second] = anchors_beside(
        anchors, 1e-9 * static_cast<double>(state.stamp_ns - origin_ns), here.translation);
    const Pose motion = interpolate(
        deformed[first.index].correction * here, deformed[second.index].correction * here,
        first.distance_m / (first.distance_m + second.distance_m + 1e-9));
    BodyState in_map = moved_by(map_from_world, state);
    in_map.covariance = swapped(deformed[first.index].gain.shrink(swapped(in_map.covariance)));
    return moved_by(world_from_deformed * motion * here.inverse(), in_map);
  });
}

}  // namespace lissom
