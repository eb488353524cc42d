#pragma once

#include <span>
#include <utility>
#include <vector>

#include "loops/graph_paths.hpp"

namespace lissom::loops {

/// The gate is on the squared Mahalanobis distance. Of true poses, with their six degrees of
/// freedom and two of gravity, 99.8 % pass.
constexpr double kGate = 25;
/// A faulty sensor drifts this many times as much as the graph expects. The gate is widened by it
/// once for two passes that run through each other, and once more in the last pass.
constexpr double kFaultyDrift = 8;

/// How far a pose may be off by its own error, with no drift at all.
struct PoseMargin {
  double translation_m = 0;
  double rotation_rad = 0;

  /// Of a pose that ICP has refined at this level: each pass is distorted in its own way.
  static PoseMargin registered(int level, double radius_m);
  [[nodiscard]] PoseVariance variance() const {
    return PoseVariance{rotation_rad * rotation_rad, translation_m * translation_m} * (1 / kGate);
  }
};

/// The corrections that the error along one path explains: an ellipsoid of poses.
class DriftEllipsoid {
 public:
  /// `place` is the path's last node, where the margin holds. Distances need a margin.
  DriftEllipsoid(const Path& path, const Vector3& place, double drift_scale,
                 const PoseMargin& margin);

  /// Of the motion that would take the path's last node to its true place, against the first.
  [[nodiscard]] double squared_distance(const Pose& start_from_end) const;
  /// The furthest that the last node may be off.
  [[nodiscard]] double reach_m() const;
  /// The logarithm of the number of look-alike places that there is room for, if they lie this far
  /// apart.
  [[nodiscard]] double log_places(double spacing_m) const;

 private:
  Vector3 pivot_;
  Vector3 place_;
  Pose expected_;
  double max_offset_m_;
  Matrix6 covariance_;
  Matrix6 information_;
};

/// The one test of whether drift explains a loop hypothesis: the Mahalanobis distance of its
/// correction, under the covariance that is compounded along the graph between the two visits, and
/// of the two visits' directions of gravity. Tracked stretches, tunnels, dropouts and outages
/// differ only in their factors.
class DriftGate {
 public:
  /// Both graphs outlive this. They differ when a recording is sought in a saved map. `recent` are
  /// the submaps of the later visit, the central one first.
  DriftGate(const DeformationGraph& recent_graph, std::span<const SubmapId> recent,
            const DeformationGraph& old_graph);

  /// One that knows nothing of where the old submaps lie.
  static DriftGate of_gravity(const DeformationGraph& recent_graph, SubmapId recent,
                              const DeformationGraph& old_graph);

  /// The rig may have slid by this much against each old submap, beyond what the factors say.
  void set_slips(std::vector<Matrix3> covariances_m2) { slips_m2_ = std::move(covariances_m2); }

  /// The gate for one old submap.
  class Test {
   public:
    [[nodiscard]] bool admits(const Pose& old_from_recent) const {
      return squared_distance(old_from_recent) < kGate;
    }
    [[nodiscard]] double squared_distance(const Pose& old_from_recent) const;

   private:
    friend DriftGate;
    std::optional<DriftEllipsoid> ellipsoid_;
    Vector3 recent_up_;
    Vector3 old_up_;
    double up_variance_rad2_ = 0;
  };
  /// `widening` multiplies the ordinary drift, but not the error of a tunnel or a dropout.
  [[nodiscard]] Test test(SubmapId old, double widening, const PoseMargin& margin) const;
  /// The least widening within these limits that admits the pose. Infinite if there is none.
  [[nodiscard]] double least_widening(const Pose& old_from_recent, SubmapId old,
                                      const PoseMargin& margin, double least, double most) const;

  /// Null if nothing is known of where the old submap lies.
  [[nodiscard]] const Path* path_to(SubmapId old) const { return paths_.to(old); }
  /// The furthest that an old submap can be off. Infinite for one of another segment.
  [[nodiscard]] double reach_m(SubmapId old, double widening) const;
  /// No less than that, and far quicker to find.
  [[nodiscard]] double reach_bound_m(SubmapId old, double widening) const;
  /// See DriftEllipsoid. There must be a path.
  [[nodiscard]] double log_places(SubmapId old, double widening) const;

 private:
  [[nodiscard]] DriftEllipsoid ellipsoid(SubmapId old, double widening,
                                         const PoseMargin& margin) const;

  const DeformationGraph* graph_;  ///< The old one.
  PathTree paths_;
  std::vector<Matrix3> slips_m2_;
  Vector3 up_ = Vector3::Zero();
  double up_variance_rad2_ = HUGE_VAL;
};

}  // namespace lissom::loops
