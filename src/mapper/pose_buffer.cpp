#include "mapper/pose_buffer.hpp"

#include <algorithm>
#include <cmath>

namespace lissom {
namespace {

constexpr double kKeptS = 2;
constexpr double kKeptReturnsPerS = 200'000;
/// Within this time before and after an image, the LiDAR completes a full scan.
constexpr double kFullScanS = 0.07;
constexpr double kSlowFullScanS = 0.5;
/// Without an IMU, the pose is a guess when the nearest knot is farther than this.
constexpr double kMaxKnotGapS = 0.15;
/// An image of the first or the last sweep's instant must not miss it by rounding.
constexpr double kRoundingS = 1e-6;

}  // namespace

void PoseBuffer::add(const MarginalisedInterval& marginalised) {
  const Slice& slice = marginalised.interval.slice;
  diagnostics_ = marginalised.diagnostics;
  while (!intervals_.empty() && intervals_.front().end_s < slice.begin_s - kKeptS) {
    intervals_.pop_front();
  }
  intervals_.push_back({slice.begin_s, slice.end_s, marginalised.interval.motion.trajectory, {}});
  BufferedInterval& interval = intervals_.back();

  // An odd stride takes from every beam of the usual fans.
  const double duration_s = slice.end_s - slice.begin_s;
  const double excess = static_cast<double>(slice.returns.size()) /
                        (kKeptReturnsPerS * std::clamp(duration_s, kFullScanS, 2 * kFullScanS));
  const std::size_t stride = static_cast<std::size_t>(excess) | 1U;
  interval.returns.reserve(slice.returns.size() / stride + 1);
  for (std::size_t i = 0; i < slice.returns.size(); i += stride) {
    const LidarReturn& echo = slice.returns[i];
    const auto [lidar, beam] =
        interval.trajectory.deskew(echo.position, echo.offset_s / static_cast<float>(duration_s));
    interval.returns.push_back({as_eigen(lidar + beam), echo.offset_s});
  }
}

std::optional<PoseBuffer::Viewpoint> PoseBuffer::viewpoint(const Camera& camera,
                                                           double stamp_s) const {
  if (camera.is_on_imu && !diagnostics_.used_imu) return {};
  const double time_s =
      camera.is_on_imu ? stamp_s - diagnostics_.inertial.time_offset_at(stamp_s) : stamp_s;
  const auto interval =
      std::ranges::lower_bound(intervals_, time_s - kRoundingS, {}, &BufferedInterval::end_s);
  if (interval == intervals_.end() || time_s < interval->begin_s - kRoundingS) return {};
  const double knot_gap_s = std::min(time_s - interval->begin_s, interval->end_s - time_s);
  if (interval->returns.empty() || (!diagnostics_.used_imu && knot_gap_s > kMaxKnotGapS)) return {};

  const double duration_s = interval->end_s - interval->begin_s;
  const double fraction = std::clamp((time_s - interval->begin_s) / duration_s, 0.0, 1.0);
  const Pose lidar_from_camera =
      camera.is_on_imu ? diagnostics_.inertial.lidar_from_imu * camera.sensor_from_camera
                       : camera.sensor_from_camera;
  constexpr double kStep = 0.1;
  const double before = std::max(fraction - kStep, 0.0);
  const double after = std::min(fraction + kStep, 1.0);
  const IntervalTrajectory& trajectory = interval->trajectory;
  const double angle_rad =
      trajectory.at(before).rotation.angularDistance(trajectory.at(after).rotation);
  return Viewpoint{time_s, trajectory.at(fraction) * lidar_from_camera,
                   angle_rad / ((after - before) * duration_s)};
}

colour::PosedImage PoseBuffer::posed_image(
    const Viewpoint& viewpoint, const std::shared_ptr<const colour::Optics>& optics) const {
  const Pose camera_from_map = viewpoint.map_from_camera.inverse();
  const Eigen::Matrix3f rotation = camera_from_map.rotation.toRotationMatrix().cast<float>();
  const double reach_s = diagnostics_.is_slow_scanner ? kSlowFullScanS : kFullScanS;
  colour::RangeImage range_image(optics->coarse);
  for (const BufferedInterval& interval : intervals_) {
    const double begin_s = interval.begin_s - viewpoint.time_s;
    if (begin_s > reach_s || interval.end_s < viewpoint.time_s - reach_s) continue;
    const Vector3f origin = (camera_from_map * interval.trajectory.origin()).cast<float>();
    for (const LidarReturn& echo : interval.returns) {
      const float apart_s = std::abs(static_cast<float>(begin_s) + echo.offset_s);
      if (apart_s <= reach_s) range_image.add(rotation * echo.position + origin, apart_s);
    }
  }
  const Vector3f up = rotation * -diagnostics_.inertial.gravity_m_s2().normalized().cast<float>();
  return {optics,
          viewpoint.map_from_camera,
          up,
          static_cast<float>(viewpoint.angular_speed_rad_s),
          std::move(range_image),
          {}};
}

}  // namespace lissom
