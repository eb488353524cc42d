#include "simulation/accuracy.hpp"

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

}  // namespace lissom::simulation
