#include "mapper/lidars/mount_registration.hpp"

#include <Eigen/Eigenvalues>

#include "estimation/robust_kernels.hpp"
#include "geometry/golden_steps.hpp"
#include "geometry/rotation.hpp"
#include "mapper/lidars/hand_eye.hpp"
#include "tracking/adaptive_resolution.hpp"
#include "tracking/centroids.hpp"

namespace lissom::lidars {
namespace {

using MountStep = Eigen::Matrix<double, 7, 1>;

constexpr std::size_t kCoarseReturns = 4000;
constexpr std::size_t kFineReturns = 40'000;
/// How wrong a drawing is, and a driver's stamps.
constexpr double kDrawnSigmaRad = 0.03;
constexpr double kDrawnSigmaM = 0.05;
constexpr double kLidarLagSigmaS = 0.03;
/// A return this near a plane lies on it.
constexpr double kOnPlaneM = 0.04;
constexpr double kOnPlaneInRanges = 0.004;
/// The errors that do not average out limit what one plane tells to this.
constexpr double kPlaneFloorM = 0.004;
/// Older stretches count for less, as the scanners' own errors were then less well known.
constexpr double kKeptEvidence = 0.5;

MountInformation drawn_information() {
  MountStep sigmas;
  sigmas << Vector3::Constant(kDrawnSigmaRad), Vector3::Constant(kDrawnSigmaM), kLidarLagSigmaS;
  return sigmas.cwiseAbs2().cwiseInverse().asDiagonal();
}

/// Solves the normal equations, with a prior on all that has been stepped so far.
struct MountSolver {
  void step(const MountInformation& hessian, const MountStep& gradient) {
    const MountStep change = -(hessian + prior).ldlt().solve(gradient + prior * stepped);
    if (!change.allFinite()) return;
    retract_pose(mount.first_from_lidar, change.head<6>());
    mount.lag_s += change[6];
    stepped += change;
  }

  Mount mount;
  MountInformation prior;
  MountStep stepped = MountStep::Zero();
};

/// Some of the other LiDAR's returns, in the map.
class PlacedReturns {
 public:
  PlacedReturns(const MountStretch& stretch, std::size_t most) : stretch_(stretch) {
    for (const TimedSweep& sweep : stretch.sweeps) {
      const std::size_t count = 1 + most / stretch.sweeps.size();
      // Shifted from sweep to sweep, or a rig at rest would give the same few.
      for (std::size_t i = 0; i < std::min(count, sweep.returns.size()); ++i) {
        const LidarReturn& echo = sweep.returns[golden_step(returns_.size(), sweep.returns.size())];
        returns_.emplace_back(sweep.stamp_s + echo.offset_s, echo.position);
      }
    }
  }

  void place(const Mount& mount) {
    observations.clear();
    motions_.clear();
    const MountStretch::Piece* last = nullptr;
    Vector6 twist = Vector6::Zero();
    for (const auto& [stamp_s, position] : returns_) {
      const MountStretch::Piece* piece = stretch_.piece_at(stamp_s - mount.lag_s);
      if (piece == nullptr) continue;
      if (std::exchange(last, piece) != piece) {
        twist = subtract_poses(piece->trajectory.at(1), piece->trajectory.at(0)) /
                (piece->end_s - piece->begin_s);
      }
      const Pose pose = piece->pose_at(stamp_s - mount.lag_s);
      const Vector3 beam =
          pose.rotation * (mount.first_from_lidar.rotation * position.cast<double>());
      const Vector3 arm = beam + pose.rotation * mount.first_from_lidar.translation;
      observations.push_back({pose.translation + arm, beam.cast<float>(), weight_of_returns(1)});
      motions_.push_back({pose.rotation.conjugate(), twist.tail<3>() + twist.head<3>().cross(arm)});
    }
  }

  [[nodiscard]] double distance_m(std::size_t i, const VoxelPlane& plane) const {
    const Vector3 beam = observations[i].beam.cast<double>().normalized();
    return plane.distance_m(observations[i].position) +
           stretch_.slant_m * (std::abs(plane.normal.dot(beam)) - 1);
  }
  [[nodiscard]] MountStep jacobian(std::size_t i, const Vector3& normal) const {
    const auto& [back, velocity_m_s] = motions_[i];
    MountStep row;
    row << back * observations[i].beam.cast<double>().cross(normal), back * normal,
        -normal.dot(velocity_m_s);
    return row;
  }

  std::vector<Observation> observations;

 private:
  const MountStretch& stretch_;
  std::vector<std::pair<double, Vector3f>> returns_;
  std::vector<std::pair<Quaternion, Vector3>> motions_;  ///< To the first's axes, and the velocity.
};

std::vector<Observation> seen_by_first(const MountStretch& stretch) {
  std::vector<Observation> all;
  for (const MountStretch::Piece& piece : stretch.pieces)
    all.insert(all.end(), piece.seen.begin(), piece.seen.end());
  return all;
}

/// As shares of all returns.
struct MountFit {
  Mount mount;
  double inliers = 0;
  double outliers = 0;               ///< Beside a plane of the first LiDAR's, and not on it.
  Vector3 facing = Vector3::Zero();  ///< The eigenvalues of the inliers' Σ n nᵀ, least first.

  [[nodiscard]] double score() const { return std::cbrt((facing.array() + 1e-3).prod()); }
};

/// Point-to-plane ICP against the first LiDAR's planes, with a shrinking kernel.
class MountIcp {
 public:
  explicit MountIcp(const MountStretch& stretch) : placed_(stretch, kCoarseReturns) {
    const AdaptiveResolution resolution(stretch.range_m);
    grids_ = matcher_.build_grids(nothing_, {resolution.levels().finest, SparseMap::kLevels - 1},
                                  seen_by_first(stretch));
  }

  MountFit align(const Mount& guess) {
    constexpr double kFirstWidthM = 0.4;
    constexpr double kAnnealing = 0.85;
    constexpr int kIterations = 20;
    /// So many returns count as one.
    constexpr double kSharingReturns = 10;
    MountSolver solver{guess, drawn_information()};
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      const double width_m = std::max(kOnPlaneM, kFirstWidthM * std::pow(kAnnealing, iteration));
      MountInformation hessian = MountInformation::Zero();
      MountStep gradient = MountStep::Zero();
      visit_planes(solver.mount, [&](std::size_t i, const VoxelPlane& plane, double distance_m) {
        const MountStep row = placed_.jacobian(i, plane.normal);
        const double weight = geman_mcclure_weight(distance_m * distance_m, width_m * width_m) /
                              (kSharingReturns * kOnPlaneM * kOnPlaneM);
        hessian += weight * row * row.transpose();
        gradient += weight * distance_m * row;
      });
      solver.step(hessian, gradient);
    }
    return judge(solver.mount);
  }

  MountFit judge(const Mount& mount) {
    MountFit fit{mount};
    Matrix3 facing = Matrix3::Zero();
    visit_planes(mount, [&](std::size_t i, const VoxelPlane& plane, double distance_m) {
      const double share = 1 / static_cast<double>(placed_.observations.size());
      const bool is_on =
          std::abs(distance_m) < kOnPlaneM + kOnPlaneInRanges * placed_.observations[i].beam.norm();
      (is_on ? fit.inliers : fit.outliers) += share;
      if (is_on) facing += share * plane.normal * plane.normal.transpose();
    });
    Eigen::SelfAdjointEigenSolver<Matrix3> axes;
    fit.facing = axes.computeDirect(facing, Eigen::EigenvaluesOnly).eigenvalues().cwiseMax(0);
    return fit;
  }

 private:
  /// With the nearest plane of each return's voxels.
  template <typename Visit>
  void visit_planes(const Mount& mount, const Visit& visit) {
    placed_.place(mount);
    for (std::size_t level = 0; level < grids_.size(); ++level)
      grids_[level].find(placed_.observations, found_[level]);
    for (std::size_t i = 0; i < placed_.observations.size(); ++i) {
      const VoxelPlane* nearest = nullptr;
      double least_m = HUGE_VAL;
      for (std::size_t level = 0; level < grids_.size(); ++level) {
        const VoxelPlane& plane = grids_[level].planes()[found_[level][i]];
        if (!plane.faces(placed_.observations[i].beam) || !plane.column_axis.isZero()) continue;
        if (const double distance_m = placed_.distance_m(i, plane);
            std::abs(distance_m) < std::abs(least_m)) {
          nearest = &plane;
          least_m = distance_m;
        }
      }
      if (nearest != nullptr) visit(i, *nearest, least_m);
    }
  }

  SparseMap nothing_;
  PlaneMatcher matcher_;
  std::span<VoxelPlaneGrid> grids_;
  std::array<std::vector<std::uint32_t>, SparseMap::kLevels> found_;
  PlacedReturns placed_;
};

/// With less of the view beside the first LiDAR's planes, they neither confirm nor refute.
constexpr double kLeastSharedView = 0.1;
/// A right mount leaves fewer outliers for each inlier.
constexpr double kMostMountOutliers = 0.3;

/// The floor alone fits any heading, so surfaces that face another way must fit too.
bool is_confirmed(const MountFit& fit, double least_inliers) {
  constexpr double kLeastFacingShare = 0.05;
  return fit.inliers > least_inliers && fit.outliers < kMostMountOutliers * fit.inliers &&
         fit.facing[1] > kLeastFacingShare * fit.inliers;
}

/// Adds what one plane tells of the mount, with its own three unknowns eliminated.
void add_plane(const PlaneMatch& match, std::span<const Observation> all,
               const PlacedReturns& placed, MountInformation& hessian, MountStep& gradient) {
  const VoxelPlane& plane = match.plane;
  const std::size_t first_placed = all.size() - placed.observations.size();
  if (match.members.back() < first_placed || !plane.column_axis.isZero()) return;
  const Vector3 along = plane.normal.unitOrthogonal();
  const Vector3 across = plane.normal.cross(along);
  using Row = Eigen::Matrix<double, 11, 1>;  // By the plane, by the mount, and the residual.
  Eigen::Matrix<double, 11, 11> products = decltype(products)::Zero();
  for (const std::uint32_t member : match.members) {
    const Vector3 offset = all[member].position - plane.centre;
    Row row = Row::Zero();
    row.head<3>() << 1, along.dot(offset), across.dot(offset);
    row[10] = plane.normal.dot(offset);
    if (member >= first_placed) {
      row.segment<7>(3) = placed.jacobian(member - first_placed, plane.normal);
      row[10] = placed.distance_m(member - first_placed, plane);
    }
    constexpr double kWidthInVariances = 9;
    const double weight = all[member].weight / plane.variance_m2;
    products.noalias() += weight * cauchy_weight(weight * row[10] * row[10], kWidthInVariances) *
                          row * row.transpose();
  }
  const Matrix3 of_plane = products.topLeftCorner<3, 3>() + 1e-6 * Matrix3::Identity();
  const Eigen::Matrix<double, 8, 8> reduced =
      (products.bottomRightCorner<8, 8>() -
       products.bottomLeftCorner<8, 3>() * of_plane.inverse() * products.topRightCorner<3, 8>()) /
      (1 + products(0, 0) * kPlaneFloorM * kPlaneFloorM);
  hessian += reduced.topLeftCorner<7, 7>();
  gradient += reduced.topRightCorner<7, 1>();
}

MountBelief adjust_mount(const MountStretch& stretch, MountBelief belief) {
  constexpr int kIterations = 3;
  /// Neighbouring planes share the errors of the poses and the scanners.
  constexpr double kSharingPlanes = 10;
  const SparseMap nothing;
  PlaneMatcher matcher;
  PlacedReturns placed(stretch, kFineReturns);
  std::vector<Observation> all = seen_by_first(stretch);
  const std::size_t of_first = all.size();
  belief.information *= kKeptEvidence;
  MountSolver solver{belief.mount, belief.information + drawn_information()};
  MountInformation hessian;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    placed.place(solver.mount);
    all.resize(of_first);
    all.insert(all.end(), placed.observations.begin(), placed.observations.end());
    hessian.setZero();
    MountStep gradient = MountStep::Zero();
    for (const PlaneMatch& match :
         matcher.match(nothing, AdaptiveResolution(stretch.range_m).matched_levels(), all))
      add_plane(match, all, placed, hessian, gradient);
    solver.step(hessian / kSharingPlanes, gradient / kSharingPlanes);
  }
  return {solver.mount, belief.information + hessian / kSharingPlanes};
}

std::optional<Mount> mount_from_motion(const MountStretch& stretch, MountIcp& icp,
                                       const std::optional<Mount>& recorded) {
  constexpr double kSameMountRad = 0.1;
  constexpr double kHeightStepM = 0.3;
  constexpr int kHeightSteps = 6;
  std::optional<HandEye> found = solve_hand_eye(stretch);
  if (!found) return {};
  Pose& pose = found->mount.first_from_lidar;
  if (recorded && found->unseen &&
      pose.rotation.angularDistance(recorded->first_from_lidar.rotation) < kSameMountRad) {
    pose.translation += *found->unseen * found->unseen->dot(recorded->first_from_lidar.translation -
                                                            pose.translation);
    found->unseen.reset();
  }
  MountFit best = icp.align(found->mount);
  for (int step = -kHeightSteps; found->unseen && step <= kHeightSteps; ++step) {
    Mount guess = found->mount;
    guess.first_from_lidar.translation += step * kHeightStepM * *found->unseen;
    if (const MountFit fit = icp.align(guess); fit.score() > best.score()) best = fit;
  }
  constexpr double kLeastUnseenShare = 0.02;
  if (is_confirmed(best, kLeastSharedView) &&
      (!found->unseen || best.facing[0] > kLeastUnseenShare * best.inliers))
    return best.mount;
  if (!found->unseen && best.inliers + best.outliers < kLeastSharedView) return found->mount;
  return {};
}

}  // namespace

std::optional<MountBelief> find_mount(const MountStretch& stretch,
                                      const std::optional<Mount>& recorded) {
  /// Without the motion's word for it.
  constexpr double kSureInliers = 0.3;
  MountIcp icp(stretch);
  if (recorded) {
    if (const MountFit fit = icp.align(*recorded); is_confirmed(fit, kSureInliers))
      return adjust_mount(stretch, {fit.mount});
  }
  const std::optional<Mount> moved = mount_from_motion(stretch, icp, recorded);
  return moved ? std::optional(adjust_mount(stretch, {*moved})) : std::nullopt;
}

std::optional<MountBelief> refine_mount(const MountStretch& stretch, MountBelief belief) {
  const MountFit fit = MountIcp(stretch).judge(belief.mount);
  if (fit.outliers > std::max(kLeastSharedView, fit.inliers)) return {};
  return adjust_mount(stretch, std::move(belief));
}

}  // namespace lissom::lidars
