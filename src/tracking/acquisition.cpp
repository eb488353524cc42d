#include "tracking/acquisition.hpp"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "geometry/rotation.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxProbes = 800;
/// The tolerance starts at this many of the finest voxels, and halves for each further stage.
constexpr double kWidestSlackInVoxels = 1.6;
constexpr int kStages = 5;
constexpr int kMaxRoundsPerStage = 5;
/// The tolerance that a fit is judged with.
constexpr double kFitSlackInVoxels = 0.15;
/// The probes' errors are far from independent while the pose is wrong; they count as this many.
constexpr double kIndependentProbes = 50;

}  // namespace

Acquisition::Acquisition(std::span<PatchGrid> grids, std::span<const Observation> observations,
                         double finest_voxel_m, double turn_sigma_rad, double shift_sigma_m)
    : grids_(grids), finest_voxel_m_(finest_voxel_m) {
  const std::size_t count = std::min(observations.size(), kMaxProbes);
  for (std::size_t i = 0; i < count; ++i) {
    const Observation& probe = probes_.emplace_back(observations[i * observations.size() / count]);
    pivot_ += (probe.position - probe.beam.cast<double>()) / static_cast<double>(count);
  }
  guess_information_ << Vector3::Constant(1 / (turn_sigma_rad * turn_sigma_rad)),
      Vector3::Constant(1 / (shift_sigma_m * shift_sigma_m));
  guess_information_ *= std::max(1.0, static_cast<double>(count) / kIndependentProbes);
}

Observation Acquisition::moved(const Observation& probe, const Matrix3& turn,
                               const Vector3& shift) const {
  return {pivot_ + shift + turn * (probe.position - pivot_), turn.cast<float>() * probe.beam,
          probe.weight};
}

Placement Acquisition::refine(const Placement& guess) {
  Quaternion turn = exp_rotation(guess.turn_rad);
  Vector3 shift = guess.shift_m;
  double slack_m = kWidestSlackInVoxels * finest_voxel_m_;
  for (int stage = 0; stage < kStages; ++stage, slack_m /= 2) {
    for (int round = 0; round < kMaxRoundsPerStage; ++round) {
      Vector6 from_guess;
      from_guess << log_rotation(turn * exp_rotation(-guess.turn_rad)), shift - guess.shift_m;
      Matrix6 hessian = guess_information_.asDiagonal();
      Vector6 gradient = guess_information_.cwiseProduct(from_guess);
      const Matrix3 rotation = turn.toRotationMatrix();
      for (const Observation& original : probes_) {
        const Observation probe = moved(original, rotation, shift);
        double best_weight = 0;
        double distance = 0;
        Vector3 normal;
        for (PatchGrid& grid : grids_) {
          const Patch& patch = grid.find(probe);
          if (!patch.faces(probe.beam)) continue;
          const double variance = patch.variance_m2 / probe.weight + slack_m * slack_m;
          const double off_m = patch.distance_m(probe.position);
          const double softened = variance + off_m * off_m;  // Geman and McClure's loss.
          if (const double weight = variance / (softened * softened); weight > best_weight) {
            best_weight = weight;
            distance = off_m;
            normal = patch.normal;
          }
        }
        if (best_weight == 0) continue;
        Vector6 by_pose;
        by_pose << (probe.position - pivot_ - shift).cross(normal), normal;
        hessian += best_weight * by_pose * by_pose.transpose();
        gradient += best_weight * distance * by_pose;
      }
      const Vector6 step = -hessian.llt().solve(gradient);
      turn = exp_rotation(step.head<3>()) * turn;
      shift += step.tail<3>();
      if (step.tail<3>().norm() + step.head<3>().norm() * 16 * finest_voxel_m_ < slack_m / 10)
        break;
    }
  }
  return {log_rotation(turn), shift};
}

Fit Acquisition::fit(const Placement& placement) {
  const Matrix3 rotation = exp_rotation(placement.turn_rad).toRotationMatrix();
  const double slack_m = kFitSlackInVoxels * finest_voxel_m_;
  const double share = 1 / static_cast<double>(probes_.size());
  Fit result;
  Matrix3 facing = share * Matrix3::Identity();
  for (const Observation& original : probes_) {
    const Observation probe = moved(original, rotation, placement.shift_m);
    double closeness = -1;
    Vector3 normal;
    for (PatchGrid& grid : grids_) {
      const Patch& patch = grid.find(probe);
      if (!patch.faces(probe.beam) || patch.variance_m2 > slack_m * slack_m) continue;
      const double off = patch.distance_m(probe.position) / slack_m;
      if (const double near = 1 / (1 + off * off * off * off / 4); near > closeness) {
        closeness = near;
        normal = patch.normal;
      }
    }
    if (closeness < 0) continue;
    result.on_surface += share * closeness;
    result.off_surface += share * (1 - closeness);
    facing += share * closeness * normal * normal.transpose();
  }
  result.grip = std::cbrt(facing.determinant());
  return result;
}

}  // namespace lissom
