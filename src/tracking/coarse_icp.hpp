#pragma once

#include <span>
#include <vector>

#include "tracking/voxel_planes.hpp"

namespace lissom {

/// A rigid motion of some observations: a rotation about their LiDAR, then a translation, both in
/// the map's axes.
struct PoseOffset {
  Vector3 rotation_rad = Vector3::Zero();
  Vector3 translation_m = Vector3::Zero();
};

/// How well observations fit the planes, as shares of all of them.
struct IcpFitness {
  double inliers = 0;
  double outliers = 0;  ///< In the voxel of a plane, but not on it.
  /// The cube root of the determinant of the inliers' information for a translation, Σ n nᵀ.
  /// A road fits at any place along it; the few things that face along the road decide.
  double information = 0;
  /// The least eigenvalue of that matrix in the horizontal plane.
  double least_horizontal_information = 0;
  Matrix3 facing = Matrix3::Zero();  ///< That matrix itself.
};

/// Finds where new observations belong when their predicted pose may be far off, by rigid ICP
/// against the voxel planes. The window's solver then refines that.
class CoarseIcp {
 public:
  /// `grids` hold the trusted surfaces, finest first, and were built from `target`. The sigmas say
  /// how wrong a guess may be.
  CoarseIcp(std::span<VoxelPlaneGrid> grids, std::span<const Observation> target,
            std::span<const Observation> observations, double finest_voxel_m,
            double rotation_sigma_rad, double translation_sigma_m);

  /// By one in `stride` of the samples.
  [[nodiscard]] PoseOffset align(const PoseOffset& guess, std::size_t stride = 1);
  [[nodiscard]] IcpFitness fitness(const PoseOffset& offset);
  [[nodiscard]] bool uses_blobs() const { return uses_blobs_; }

 private:
  struct Correspondence {
    const VoxelPlane* plane = nullptr;
    double score = 0;
    const Moments* blob = nullptr;  ///< The smallest that holds the sample.
  };

  /// Whether bushes and the like must help: much is not flat, and what is leaves a direction open.
  [[nodiscard]] bool needs_blobs(std::span<const Observation> target) const;
  [[nodiscard]] Pose motion_of(const PoseOffset& offset) const;
  void move_samples(const Pose& motion, std::size_t stride = 1);
  /// For each moved sample, the plane that it faces with the highest positive score, if any.
  template <typename Score>
  void associate(Score score);

  std::span<VoxelPlaneGrid> grids_;
  std::vector<Observation> samples_;
  Vector3 pivot_ = Vector3::Zero();
  double finest_voxel_m_;
  bool uses_blobs_;
  Vector6 guess_information_;
  // One for each sample.
  std::vector<Observation> moved_;
  std::vector<std::uint32_t> indices_;
  std::vector<Correspondence> correspondences_;
};

}  // namespace lissom
