#include "tracking/marginalised_interval.hpp"

#include "tracking/adaptive_resolution.hpp"

namespace lissom {

MarginalisedInterval as_seen_by(std::size_t lidar, const MarginalisedInterval& marginalised) {
  const Slice& slice = marginalised.interval.slice;
  const Pose& first_from_lidar = (*slice.mounts)[lidar];
  const Pose back = first_from_lidar.inverse();
  MarginalisedInterval own{{{slice.begin_s, slice.end_s, slice.is_instant, {}, slice.slant_m},
                            {},
                            marginalised.interval.motion},
                           marginalised.begin,
                           marginalised.end,
                           marginalised.diagnostics,
                           marginalised.begins_segment,
                           marginalised.is_dead_reckoned,
                           marginalised.contradiction,
                           marginalised.ride_covariance_m2};
  own.interval.motion.trajectory.move_to(first_from_lidar);
  for (Knot* knot : {&own.begin, &own.end})
    knot->map_from_lidar = knot->map_from_lidar * first_from_lidar;
  own.diagnostics.inertial.lidar_from_imu = back * own.diagnostics.inertial.lidar_from_imu;

  std::vector<LidarReturn>& returns = own.interval.slice.returns;
  returns.reserve(std::ranges::count(slice.returns, lidar, &LidarReturn::lidar));
  const Eigen::Matrix3f rotation = back.rotation.matrix().cast<float>();
  const Vector3f translation = back.translation.cast<float>();
  for (const LidarReturn& echo : slice.returns) {
    if (echo.lidar != lidar) continue;
    returns.push_back(
        {rotation * echo.position + translation, echo.offset_s, echo.intensity, echo.laser});
  }
  constexpr float kInPlaneM = 1e-3F;
  own.interval.is_planar =
      marginalised.interval.is_planar || std::ranges::all_of(returns, [](const LidarReturn& echo) {
        return std::abs(echo.position.z()) < kInPlaneM;
      });
  return own;
}

MapUpdate fuse_into(SparseMap& map, const MarginalisedInterval& marginalised,
                    std::vector<Observation>& observations) {
  const Interval& interval = marginalised.interval;
  const WindowDiagnostics& diagnostics = marginalised.diagnostics;
  observations.clear();
  for (const Centroid& centroid : interval.centroids) {
    observations.push_back(observation_of(centroid, interval.motion.trajectory));
  }
  const AdaptiveResolution resolution(diagnostics.range_m);
  map.fuse(observations, marginalised.begin.time_s, resolution.finest_fused_level());

  return {.begin_s = marginalised.begin.time_s,
          .end_s = marginalised.end.time_s,
          .position = marginalised.end.map_from_lidar.translation,
          .observations = observations,
          .up = diagnostics.up,
          .range_m = diagnostics.range_m,
          .level = resolution.levels().finest};
}

}  // namespace lissom
