#include "simulation/accuracy.hpp"

#include <Eigen/Cholesky>
#include <Eigen/SVD>
#include <algorithm>

#include "simulation/simulation.hpp"

namespace lissom::simulation {
namespace {

/// Positions alone leave a straight walk free to roll, so each pose also has axes of this length.
constexpr double kAxisLengthM = 1;

/// The least-squares rigid motion, by Kabsch's method.
Pose align(std::span<const BodyState> from, std::span<const BodyState> to) {
  const auto centroid = [](std::span<const BodyState> states) -> Vector3 {
    Vector3 sum = Vector3::Zero();
    for (const BodyState& state : states) sum += state.world_from_body.translation;
    return sum / static_cast<double>(states.size());
  };
  const Vector3 from_centre = centroid(from);
  const Vector3 to_centre = centroid(to);

  Matrix3 correlation = Matrix3::Zero();
  for (std::size_t i = 0; i < from.size(); ++i) {
    const Pose& source = from[i].world_from_body;
    const Pose& target = to[i].world_from_body;
    correlation +=
        (target.translation - to_centre) * (source.translation - from_centre).transpose();
    correlation +=
        kAxisLengthM * kAxisLengthM * (target.rotation * source.rotation.conjugate()).matrix();
  }
  const Eigen::JacobiSVD<Matrix3> svd(correlation, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Matrix3 left = svd.matrixU();
  if (correlation.determinant() < 0) left.col(2) *= -1;
  const Quaternion rotation(Matrix3(left * svd.matrixV().transpose()));
  return {rotation, to_centre - rotation * from_centre};
}

}  // namespace

TrajectoryError compare_with_truth(std::span<const BodyState> estimate,
                                   const Simulation& simulation, Body body) {
  std::vector<BodyState> truth;
  for (const BodyState& state : estimate) {
    truth.push_back(body == Body::kImu ? simulation.imu_state(state.stamp_ns)
                                       : simulation.lidar_state(state.stamp_ns));
  }

  TrajectoryError error{align(estimate, truth)};
  double squares = 0;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    const Pose miss = truth[i].world_from_body.inverse() * error.truth_from_estimate *
                      estimate[i].world_from_body;
    squares += miss.translation.squaredNorm();
    error.worst_m = std::max(error.worst_m, miss.translation.norm());
    error.worst_rotation_deg =
        std::max(error.worst_rotation_deg, degrees(log_rotation(miss.rotation).norm()));
  }
  error.rms_m = std::sqrt(squares / static_cast<double>(truth.size()));
  const Vector3 up = error.truth_from_estimate.rotation * Vector3::UnitZ();
  error.tilt_deg = degrees(std::atan2(up.head<2>().norm(), up.z()));
  return error;
}

double surface_error_m(std::span<const Vector3> points, const Simulation& simulation,
                       Pose truth_from_map) {
  constexpr std::size_t kAlignedPoints = 5000;
  constexpr double kProbeM = 1e-6;
  constexpr double kInlierM = 0.05;
  for (int round = 0; round < 4; ++round) {
    Matrix6 hessian = Matrix6::Identity();
    Vector6 gradient = Vector6::Zero();
    for (std::size_t i = 0; i < points.size(); i += points.size() / kAlignedPoints + 1) {
      const Vector3 point = truth_from_map * points[i];
      const double distance_m = simulation.distance_to_surface_m(point);
      if (distance_m > kInlierM) continue;
      const Vector3 away = Vector3::NullaryExpr([&](Eigen::Index axis) {
        return (simulation.distance_to_surface_m(point + kProbeM * Vector3::Unit(axis)) -
                distance_m) /
               kProbeM;
      });
      Vector6 row;
      row << point.cross(away), away;
      hessian += row * row.transpose();
      gradient += distance_m * row;
    }
    const Vector6 step = -hessian.llt().solve(gradient);
    truth_from_map = Pose{exp_rotation(step.head<3>()), step.tail<3>()} * truth_from_map;
  }
  double sum_m = 0;
  for (const Vector3& point : points)
    sum_m += simulation.distance_to_surface_m(truth_from_map * point);
  return sum_m / static_cast<double>(points.size());
}

}  // namespace lissom::simulation
