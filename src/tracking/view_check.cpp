#include "tracking/view_check.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "tracking/scan_pair.hpp"

namespace lissom {
namespace {

/// Over less than so many slices, a slow drift would not show.
constexpr int kMinPairedSlices = 2;
/// A motion is in doubt if the inliers leave some direction with less than this share of their
/// information. A surface that has been missed constrains nothing.
constexpr double kDoubtfulShare = 0.06;
/// A rival wins with this many times the information, if it puts this much more of the view on
/// planes. Planes across edges can give a wrong motion either, but seldom both.
constexpr double kDecisiveFit = 1.3;
constexpr double kDecisiveInliers = 0.02;
/// This share of the information must face along the error. In a bare corridor, scan lines that
/// happen to fall on each other give a third of it.
constexpr double kSupportingShare = 0.015;
constexpr double kMaxStillApartS = 0.5;

}  // namespace

std::optional<Vector3> find_velocity_error(const Window& window, int slices_per_scan,
                                           const AdaptiveResolution& resolution, bool doubt) {
  const int slices = std::max(slices_per_scan, kMinPairedSlices);
  const int begin = window.first_of_newest(2 * slices);
  const int middle = window.first_of_newest(slices);
  if (window.size() - begin != 2 * slices || !window.is_measured_from(begin) ||
      window.observations(begin, middle).empty()) {
    return {};
  }
  const SparseMap nothing;
  ScanPair scans(window, begin, middle, nothing, resolution);
  const Candidate tracked = scans.unmoved();
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  axes.computeDirect(tracked.fitness.facing, Eigen::EigenvaluesOnly);
  if (!doubt && axes.eigenvalues()[0] > kDoubtfulShare * axes.eigenvalues().sum()) return {};

  const Vector3 moved_m = (window.knot(window.size()).map_from_lidar.translation -
                           window.knot(begin).map_from_lidar.translation) /
                          2;
  Candidate best = scans.attempt({}, tracked);
  // Scans that are far apart overlap best if the rig stands still, whether it does or not.
  if (scans.apart_s() < kMaxStillApartS) {
    const Candidate still = scans.attempt({.translation_m = -moved_m}, best);
    if (still.beats(best)) best = still;
  }
  if (best.fitness.information < kDecisiveFit * tracked.fitness.information ||
      best.fitness.inliers < tracked.fitness.inliers + kDecisiveInliers) {
    return {};
  }
  const Vector3 along = best.offset.translation_m.normalized();
  if (along.dot(best.fitness.facing * along) < kSupportingShare * best.fitness.facing.trace())
    return {};
  return best.offset.translation_m / scans.apart_s();
}

}  // namespace lissom
