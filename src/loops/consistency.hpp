#pragma once

#include <utility>
#include <vector>

#include "loops/planar_surfels.hpp"

namespace lissom::loops {

constexpr int kPoseFreedoms = 6;
/// Fewer surfels than this are no evidence, for a pose or against it. So many must constrain each
/// direction: a bare corridor has many inliers and no support along it.
constexpr double kMinSupport = 20;
constexpr int kMinInliers = kPoseFreedoms * kMinSupport;
/// A closure gives each pair of submaps a factor, which a few stray inliers must not do.
constexpr int kMinInliersPerSubmapPair = 5;
/// Two planar surfels are one surface within this distance, plus their own noise. Those of a submap
/// share their errors, so it also serves as each one's standard deviation.
constexpr double kInlierDistanceInCells = 0.05;
/// Each pass is slightly distorted in its own way, so a surfel this near to the other pass's
/// surface is neither an inlier nor a violation.
constexpr double kNearMissInCells = 0.25;

/// The geometric consistency of two passes, a recent and an old one, under a relative pose: the
/// inliers that support the pose, and the free-space violations that contradict it.
struct Consistency {
  double inliers = 0;  ///< Recent planar surfels that lie on old ones.
  /// Free-space violations: planar surfels of either pass that beams of the other went through.
  double violations = 0;
  /// The share of inliers among the recent planar surfels near the rig.
  double overlap = 0;
  /// How many inliers constrain the least constrained of the six directions of motion.
  double min_support = 0;
  /// The largest ratio of violations to inliers, counting for each direction of motion only the
  /// surfels that constrain it. A corridor's walls and floor fit at any translation along it, so
  /// only the other surfaces are evidence.
  double violation_ratio = 0;
  /// The RMS distance by which the pose moves the inliers along their normals.
  double misalignment_m = 0;
  /// The pairs of submaps, recent and old, that share inliers.
  std::vector<std::pair<SubmapId, SubmapId>> pairs;
  /// Of the pose, about the inliers' centroid in the old pass. Only if it is constrained.
  Matrix6 covariance = Matrix6::Zero();
  Vector3 pivot = Vector3::Zero();

  /// Whether the inliers constrain every direction of the pose.
  [[nodiscard]] bool is_constrained() const;
  /// Whether they do, and the violations are as few as doors and passers-by explain.
  [[nodiscard]] bool is_verified() const;
  /// The share of the support that the violations leave, in the worst direction.
  [[nodiscard]] double clear_share() const;
  /// Whether the violations are as few as moved furniture explains.
  [[nodiscard]] bool may_have_changed() const;
  /// Whether they are so many that no change of a place explains them.
  [[nodiscard]] bool is_contradicted() const;
  /// Whether free space contradicts the pose.
  [[nodiscard]] bool is_rejected() const;
  /// Whether there are so many violations that the passes cannot both be where they are.
  [[nodiscard]] bool is_conflict() const;
};

/// The sphere around the rig in which `overlap` is measured.
struct Vicinity {
  Vector3 centre = Vector3::Zero();
  double radius_m = 0;
};

/// The grids are of one level, in cells of two voxels. `violating` receives those surfels.
Consistency check_consistency(const PlanarSurfelGrid& recent, const PlanarSurfelGrid& old,
                              const Pose& old_from_recent, const Vicinity& vicinity = {},
                              std::vector<PlanarSurfel>* violating = nullptr);

}  // namespace lissom::loops
