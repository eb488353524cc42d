#include "tracking/coarse_icp.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "estimation/icp.hpp"
#include "geometry/golden_steps.hpp"
#include "geometry/rotation.hpp"
#include "geometry/vectorised.hpp"
#include "tracking/plane_matcher.hpp"

namespace lissom {
namespace {

/// Enough to come within the window solver's reach, and few enough to try many guesses.
constexpr std::size_t kMaxIcpSamples = 800;
/// In the finest voxels, the kernel's width halves from about the reach of their planes down to
/// their thickness.
constexpr double kFirstWidthInVoxels = 1.6;
constexpr double kLastWidthInVoxels = 0.1;
constexpr int kMaxIterationsPerWidth = 5;
/// About the typical range.
constexpr double kLeverArmInVoxels = 16;
/// An inlier lies about this near to its plane.
constexpr double kInlierInVoxels = 0.15;
/// The samples' errors are far from independent while the pose is wrong; they count as this many.
constexpr double kIndependentSamples = 50;
/// So many of the target tell how much of it lies on planes, and which ways those face.
constexpr std::size_t kClutterSamples = 200;
/// Blobs are needed if less of the view is planar, and the planes leave a direction this weak.
constexpr double kMaxPlanarShare = 0.8;
constexpr double kMinFacingShare = 0.08;
/// Of a sample in a blob, against one on a plane.
constexpr double kBlobInformation = 0.1;

}  // namespace

CoarseIcp::CoarseIcp(std::span<VoxelPlaneGrid> grids, std::span<const Observation> target,
                     std::span<const Observation> observations, double finest_voxel_m,
                     double rotation_sigma_rad, double translation_sigma_m)
    : grids_(grids), finest_voxel_m_(finest_voxel_m), uses_blobs_(needs_blobs(target)) {
  const std::size_t count = std::min(observations.size(), kMaxIcpSamples);
  for (std::size_t i = 0; i < count; ++i) {
    const Observation& sample =
        samples_.emplace_back(observations[i * observations.size() / count]);
    pivot_ += (sample.position - sample.beam.cast<double>()) / static_cast<double>(count);
  }
  guess_information_ = std::max(1.0, static_cast<double>(count) / kIndependentSamples) *
                       stacked(Vector3::Constant(std::pow(rotation_sigma_rad, -2)),
                               Vector3::Constant(std::pow(translation_sigma_m, -2)));
}

bool CoarseIcp::needs_blobs(std::span<const Observation> target) const {
  Matrix3 facing = Matrix3::Zero();
  const std::size_t count = std::min(target.size(), kClutterSamples);
  for (std::size_t sample = 0; sample < count; ++sample) {
    const std::size_t i = golden_step(sample, target.size());
    PlaneChoice choice;
    Vector3 normal = Vector3::Zero();
    for (const VoxelPlaneGrid& grid : grids_) {
      const VoxelPlane& plane = grid.planes()[grid.memberships()[i]];
      if (choice.offer(plane, target[i].beam)) normal = plane.normal;
    }
    facing += normal * normal.transpose();
  }
  return facing.trace() < kMaxPlanarShare * static_cast<double>(count) &&
         flatness(facing).across_m2 < kMinFacingShare * facing.trace();
}

Pose CoarseIcp::motion_of(const PoseOffset& offset) const {
  const Quaternion rotation = exp_rotation(offset.rotation_rad);
  return {rotation, pivot_ + offset.translation_m - rotation * pivot_};
}

void CoarseIcp::move_samples(const Pose& motion, std::size_t stride) {
  const Matrix3 rotation = motion.rotation.toRotationMatrix();
  const Eigen::Matrix3f of_beams = rotation.cast<float>();
  moved_.resize(samples_.size() / stride);
  for (std::size_t i = 0; i < moved_.size(); ++i) {
    const auto& [position, beam, weight] = samples_[i * stride + golden_step(i, stride)];
    moved_[i] = {rotation * position + motion.translation, of_beams * beam, weight};
  }
}

template <typename Score>
void CoarseIcp::associate(Score score) {
  correspondences_.assign(moved_.size(), {});
  for (VoxelPlaneGrid& grid : grids_) {
    grid.find(moved_, indices_);
    const std::span<const VoxelPlane> planes = grid.planes();
    for (std::size_t i = 0; i < moved_.size(); ++i) {
      const VoxelPlane& plane = planes[indices_[i]];
      const double value =
          score(plane, moved_[i]) * static_cast<double>(plane.faces(moved_[i].beam));
      Correspondence& best = correspondences_[i];
      best.plane = value > best.score ? &plane : best.plane;
      best.score = std::max(best.score, value);
      if (uses_blobs_ && plane.shape == VoxelPlane::Shape::kBlob && best.blob == nullptr) {
        best.blob = &grid.moments(indices_[i]);
      }
    }
  }
}

PoseOffset CoarseIcp::align(const PoseOffset& guess, std::size_t stride) {
  const auto add_correspondences = [&](const Pose& motion, double width_m, PointToPlaneSums& sums) {
    vectorised([&] {
      move_samples(motion, stride);
      associate([&](const VoxelPlane& plane, const Observation& sample) {
        // The distance has a variance of plane.variance_m2 / weight + width².
        const double off_m = plane.distance_m(sample.position);
        return sample.weight *
               geman_mcclure_information(sample.weight * off_m * off_m,
                                         plane.variance_m2 + sample.weight * width_m * width_m);
      });
      for (std::size_t i = 0; i < moved_.size(); ++i) {
        const auto [plane, weight, blob] = correspondences_[i];
        if (blob != nullptr && plane == nullptr) {
          sums.add(moved_[i].position, moved_[i].position - blob->mean(),
                   (blob->covariance() + width_m * width_m * Matrix3::Identity()).inverse());
        }
        if (plane == nullptr) continue;
        sums.add(moved_[i].position, plane->normal, plane->distance_m(moved_[i].position), weight);
      }
    });
  };
  const IcpSettings settings{.pivot = pivot_,
                             .lever_arm_m = kLeverArmInVoxels * finest_voxel_m_,
                             .first_width_m = kFirstWidthInVoxels * finest_voxel_m_,
                             .last_width_m = kLastWidthInVoxels * finest_voxel_m_,
                             .max_iterations_per_width = kMaxIterationsPerWidth,
                             .guess_information = guess_information_ / static_cast<double>(stride)};
  const Pose found = *align_point_to_plane(motion_of(guess), settings, add_correspondences);
  return {log_rotation(found.rotation), found * pivot_ - pivot_};
}

IcpFitness CoarseIcp::fitness(const PoseOffset& offset) {
  const double inlier_m = kInlierInVoxels * finest_voxel_m_;
  const double share = 1 / static_cast<double>(samples_.size());
  IcpFitness result;
  Matrix3& facing = result.facing;
  facing = share * Matrix3::Identity();
  move_samples(motion_of(offset));
  associate([&](const VoxelPlane& plane, const Observation& sample) {
    const double off = plane.distance_m(sample.position) / inlier_m;
    return plane.variance_m2 > inlier_m * inlier_m ? 0 : 1 / (1 + off * off * off * off / 4);
  });
  for (std::size_t i = 0; i < moved_.size(); ++i) {
    const auto [plane, closeness, blob] = correspondences_[i];
    if (plane == nullptr && blob != nullptr) {
      const Vector3 off_m = moved_[i].position - blob->mean();
      const double near = cauchy_weight(off_m.dot(blob->covariance().inverse() * off_m), 3);
      facing.diagonal().array() += kBlobInformation * share * near;
    }
    if (plane == nullptr) continue;
    result.inliers += share * closeness;
    result.outliers += share * (1 - closeness);
    facing += share * closeness * plane->normal * plane->normal.transpose();
  }
  result.information = std::cbrt(facing.determinant());
  result.least_horizontal_information = (facing(0, 0) + facing(1, 1)) / 2 -
                                        std::hypot((facing(0, 0) - facing(1, 1)) / 2, facing(1, 0));
  return result;
}

}  // namespace lissom
