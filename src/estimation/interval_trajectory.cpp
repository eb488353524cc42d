#include "estimation/interval_trajectory.hpp"

#include <cmath>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

/// Blending two rotations this far apart shrinks a point's range by 0.001 %.
constexpr double kMaxStepRad = 0.01;

}  // namespace

void IntervalTrajectory::span(const Knot& begin, const Knot& end) {
  const double angle = begin.map_from_lidar.rotation.angularDistance(end.map_from_lidar.rotation);
  const int steps = 1 + static_cast<int>(angle / kMaxStepRad);
  poses_.clear();
  for (int step = 0; step <= steps; ++step) {
    poses_.push_back(interpolate(begin.map_from_lidar, end.map_from_lidar, 1.0 * step / steps));
  }
  tabulate();
}

void IntervalTrajectory::span(const Knot& begin, const Knot& end, const Preintegration& measured,
                              const InertialState& state) {
  const Vector6 error =
      subtract_poses(end.map_from_lidar, measured.predict(begin, state).map_from_lidar);
  const Pose map_from_imu = begin.map_from_lidar * state.lidar_from_imu;
  const Pose imu_from_lidar = state.lidar_from_imu.inverse();
  const Vector3 gravity_m_s2 = state.gravity_m_s2();
  const auto steps = static_cast<double>(measured.poses.size() - 1);
  poses_.clear();
  for (const Pose& motion : measured.poses) {
    const double fraction = static_cast<double>(poses_.size()) / steps;
    const double elapsed_s = fraction * measured.duration_s;
    Pose pose = map_from_imu * motion * imu_from_lidar;
    pose.rotation = exp_rotation(fraction * error.head<3>()) * pose.rotation;
    pose.translation += (begin.velocity_m_s + gravity_m_s2 * elapsed_s / 2) * elapsed_s +
                        fraction * error.tail<3>();
    poses_.push_back(pose);
  }
  tabulate();
}

void IntervalTrajectory::translate(const Vector3& at_begin, const Vector3& at_end) {
  for (std::size_t i = 0; i < poses_.size(); ++i) {
    poses_[i].translation += at_begin + static_cast<double>(i) / steps_ * (at_end - at_begin);
  }
  tabulate();
}

void IntervalTrajectory::move_to(const Pose& lidar_from_frame) {
  for (Pose& pose : poses_) pose = pose * lidar_from_frame;
  tabulate();
}

void IntervalTrajectory::tabulate() {
  steps_ = static_cast<float>(poses_.size() - 1);
  table_.assign(poses_.size(), Step{});
  for (std::size_t i = 0; i < poses_.size(); ++i) {
    const Eigen::Matrix3f rotation = poses_[i].rotation.toRotationMatrix().cast<float>();
    Columns& pose = table_[i].pose;
    pose = {as_lanes(rotation.col(0)), as_lanes(rotation.col(1)), as_lanes(rotation.col(2)),
            as_lanes((poses_[i].translation - origin()).cast<float>())};
    pose[3][3] = static_cast<float>(i) / steps_;
    for (std::size_t k = 0; i > 0 && k < pose.size(); ++k) {
      table_[i - 1].change[k] = pose[k] - table_[i - 1].pose[k];
    }
  }
}

Pose IntervalTrajectory::at(double fraction) const {
  const double position = std::clamp(fraction, 0.0, 1.0) * steps_;
  const std::size_t index = std::min(static_cast<std::size_t>(position), poses_.size() - 2);
  return interpolate(poses_[index], poses_[index + 1], position - static_cast<double>(index));
}

}  // namespace lissom
