#pragma once

#include <utility>

#include "estimation/factor.hpp"
#include "estimation/robust_kernels.hpp"
#include "geometry/rotation.hpp"

namespace lissom {

/// A point of the rig, such as an antenna, was at a known place in the map at one instant.
class PositionFactor final : public Factor {
 public:
  PositionFactor(double time_s, Vector3 in_map, Vector3 in_lidar, Vector3 sigmas_m)
      : time_s_(time_s),
        in_map_(std::move(in_map)),
        in_lidar_(std::move(in_lidar)),
        sigmas_m_(std::move(sigmas_m)) {}

  void linearise(const FactorStates& states, LinearisedFactor& out) const override {
    const double fraction = states.fraction_at(time_s_);
    const Pose map_from_lidar = states.motion.trajectory.at(fraction);
    Eigen::Matrix<double, 3, 6> by_pose;
    by_pose << -skew(map_from_lidar.rotation * in_lidar_), Matrix3::Identity();

    out.reset(3);
    out.residual() = map_from_lidar * in_lidar_ - in_map_;
    out.add_by_pose_at(fraction, by_pose);
    for (int axis = 0; axis < 3; ++axis) out.rows(axis, 1) /= sigmas_m_[axis];
    out.apply_kernel(huber_weight, kHuberSigmas, 0, 3);
  }

 private:
  static constexpr double kHuberSigmas = 3;

  double time_s_;
  Vector3 in_map_;
  Vector3 in_lidar_;
  Vector3 sigmas_m_;
};

}  // namespace lissom
