#include "tracking/leap_check.hpp"

#include <algorithm>
#include <array>

namespace lissom {
namespace {

/// Directions fall into the cells of a cube's faces, about 4° wide.
constexpr int kCubeCells = 24;
/// A point is seen through if it is nearer than this share of the least range in its cell.
constexpr float kSeenThroughShare = 0.75F;
/// Each sweep must see through this share of the other,
constexpr double kLeapShare = 0.04;
/// which is this many times as much as between the sweeps before.
constexpr double kLeapSuddenness = 4;
constexpr double kGreaterWayWeight = 0.1;
constexpr double kMaxLeapSliceS = 0.25;

std::size_t cube_cell(const Vector3f& direction) {
  Eigen::Index axis = 0;
  const float scale = 0.499F * kCubeCells / (direction.cwiseAbs().maxCoeff(&axis) + 1e-6F);
  const auto along = [&](Eigen::Index step) {
    return static_cast<std::size_t>(direction[(axis + step) % 3] * scale + 0.5F * kCubeCells);
  };
  return ((2 * axis + (direction[axis] < 0 ? 1 : 0)) * kCubeCells + along(1)) * kCubeCells +
         along(2);
}

/// The intervals of one full scan.
struct ScanSpan {
  int begin = 0;
  int end = 0;
};

/// The share of one scan's observations that lie in the free space of another's.
double seen_through_share(const Window& window, ScanSpan seen, ScanSpan viewer) {
  std::array<float, std::size_t{6} * kCubeCells * kCubeCells> least_m2{};
  for (const Observation& one : window.observations(viewer.begin, viewer.end)) {
    float& cell_m2 = least_m2[cube_cell(one.beam)];
    if (cell_m2 == 0 || one.beam.squaredNorm() < cell_m2) cell_m2 = one.beam.squaredNorm();
  }
  const Vector3 origin = (window.knot(viewer.begin).map_from_lidar.translation +
                          window.knot(viewer.end).map_from_lidar.translation) /
                         2;
  const std::span<const Observation> points = window.observations(seen.begin, seen.end);
  const auto count = std::ranges::count_if(points, [&](const Observation& one) {
    const Vector3f offset = (one.position - origin).cast<float>();
    return offset.squaredNorm() <
           kSeenThroughShare * kSeenThroughShare * least_m2[cube_cell(offset)];
  });
  return static_cast<double>(count) / static_cast<double>(points.size() + 1);
}

/// Mostly the lesser of the two ways: a door that opens, or a lorry that passes, has only one.
double mutual_share(const Window& window, ScanSpan first, ScanSpan second) {
  const double forward = seen_through_share(window, second, first);
  if (2 * forward < kLeapShare / kLeapSuddenness) return forward;
  const auto [less, more] = std::minmax({forward, seen_through_share(window, first, second)});
  return std::min(2 * less, std::lerp(less, more, kGreaterWayWeight));
}

}  // namespace

std::optional<int> find_leap(const Window& window, int first_new, int slices_per_scan) {
  // The motion between keyframes, or over a dropout, is searched for and tested by itself.
  for (int i = 0; i < window.size(); ++i) {
    const Slice& slice = window.interval(i).slice;
    if (slice.returns.empty() || slice.end_s - slice.begin_s > kMaxLeapSliceS) return {};
  }
  const auto scan_before = [&](int end, int scans) {
    return ScanSpan{end - (scans + 1) * slices_per_scan, end - scans * slices_per_scan};
  };
  const int compared_end = std::min(first_new, window.size() - slices_per_scan);
  if (compared_end < slices_per_scan || mutual_share(window, scan_before(compared_end, 0),
                                                     scan_before(window.size(), 0)) < kLeapShare) {
    return {};
  }
  for (int end = std::max(first_new + 1, 3 * slices_per_scan); end <= window.size(); ++end) {
    const double share = mutual_share(window, scan_before(end, 1), scan_before(end, 0));
    if (share > kLeapShare &&
        share > kLeapSuddenness * mutual_share(window, scan_before(end, 2), scan_before(end, 1))) {
      return end - slices_per_scan;
    }
  }
  return {};
}

}  // namespace lissom
