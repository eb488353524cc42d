#include "tracking/window_plane_factors.hpp"

#include <tbb/parallel_for.h>

#include <cmath>
#include <utility>

#include "geometry/vectorised.hpp"

namespace lissom {
namespace {

/// A surfel this many times heavier than its members holds the plane nearly still. Leaving the
/// plane out of the Hessian then slows convergence a little, and does not move the optimum.
constexpr double kHeldRatio = 8;

/// The few planes that hold a degenerate direction have nothing to outvote a wrong match.
double variance_of(const VoxelPlane& plane, const Degeneracy& degeneracy) {
  constexpr double kUncheckedM = 0.03;
  double variance_m2 = plane.variance_m2;
  if (!plane.is_well_fitted) return variance_m2;
  for (const Vector3& direction : degeneracy.translation) {
    const double along = plane.normal.dot(direction);
    if (std::abs(along) > kMinRealShare) variance_m2 += std::pow(kUncheckedM * along, 2);
  }
  return variance_m2;
}

}  // namespace

void WindowPlaneFactors::add_to(NormalEquations& equations, const Input& input) {
  tbb::parallel_for(std::size_t{0}, parts_.size(), [&](std::size_t part) {
    parts_[part].reset(input.intervals + 1);
    for (std::size_t i = part; i < input.matches.size(); i += parts_.size()) {
      prefetch(input.matches[std::min(i + parts_.size(), input.matches.size() - 1)].plane.mapped);
      vectorised([&] { parts_[part].add(input.matches[i], input); });
    }
  });
  for (Part& part : parts_) part.add_to(equations);
}

void WindowPlaneFactors::Part::reset(int knots) {
  intervals_.resize(knots - 1);
  for (IntervalSum& interval : intervals_) interval.sum.reset(12);
  schur_term_.reset(6 * knots);
  gradient_.setZero(6 * Eigen::Index{knots});
  coupling_.setZero(3, OuterSum::rounded_up(6 * knots));
}

void WindowPlaneFactors::Part::add(const PlaneMatch& match, const Input& input) {
  const VoxelPlane& plane = match.plane;
  if (input.times[match.members.front()].interval >= input.intervals) return;
  PlaneFactor factor(plane.normal, plane.column_axis, variance_of(plane, input.degeneracy));
  if (plane.shape == VoxelPlane::Shape::kExtent) factor.hold_normal();
  if (plane.mapped != nullptr) {
    factor.add_fixed_points(plane.mapped->moments, plane.centre, match.independence);
  }
  const double fixed_weight = factor.total_weight();
  residuals_.clear();
  for (const std::uint32_t member : match.members) {
    if (input.times[member].interval >= input.intervals) break;
    const Observation& observation = input.observations[member];
    const Vector3 offset = observation.position - plane.centre;
    residuals_.push_back(
        factor.add_point(offset, plane.normal.dot(offset), observation.weight, match.independence));
  }
  add_members(match, input, factor.eliminate(),
              fixed_weight > kHeldRatio * (factor.total_weight() - fixed_weight));
}

inline void WindowPlaneFactors::Part::add_members(const PlaneMatch& match, const Input& input,
                                                  const PlaneFactor::Elimination& plane,
                                                  bool is_held) {
  const Vector3& normal = match.plane.normal;
  const bool is_well_fitted = match.plane.is_well_fitted;
  const bool is_extent = match.plane.shape == VoxelPlane::Shape::kExtent;
  const Vector3 by_translation =
      is_extent ? normal
                : without_degenerate_part(normal, 1, is_well_fitted, input.degeneracy.translation);
  for (std::size_t i = 0; i < residuals_.size(); ++i) {
    const auto& [by_plane, distance_m, weight] = residuals_[i];
    const double root_weight = std::sqrt(weight);
    const auto [knot, fraction] = input.times[match.members[i]];
    const Vector3 beam = input.observations[match.members[i]].beam.cast<double>();
    Vector3 by_rotation = point_to_plane_jacobian(beam, normal).head<3>();
    if (!input.degeneracy.rotation.empty() && !is_extent) {
      by_rotation = without_degenerate_part(by_rotation, beam.norm(), is_well_fitted,
                                            input.degeneracy.rotation);
    }
    const auto row = by_knot_poses(root_weight * stacked(by_rotation, by_translation), fraction);

    const Eigen::Index first = 6 * Eigen::Index{knot};
    gradient_.segment<12>(first) +=
        root_weight * (distance_m - plane.offset_from_fit.dot(by_plane)) * row;
    IntervalSum& interval = intervals_[knot];
    // Rows wait until the next comes, by when they have reached the cache.
    if (interval.waiting_rows == 3) {
      interval.sum.add(interval.waiting);
      interval.waiting_rows = 0;
    }
    interval.waiting.row(interval.waiting_rows++) = row;
    if (is_held) continue;
    const Vector3 whitened = root_weight * (plane.whitening * by_plane);
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; ++axis)
      coupling_.block<1, 12>(axis, first) += whitened[axis] * row;
  }
  if (is_held) return;

  const auto knot_of = [&](std::size_t i) { return input.times[match.members[i]].interval; };
  const int begin = 6 * knot_of(0) / OuterSum::kTile * OuterSum::kTile;
  const int end = OuterSum::rounded_up(6 * (knot_of(residuals_.size() - 1) + 2));
  auto used = coupling_.middleCols(begin, end - begin);
  schur_term_.add(used, begin);
  used.setZero();
}

void WindowPlaneFactors::Part::add_to(NormalEquations& equations) {
  const auto pose_of = [&](Eigen::Index knot) {
    return equations.layout.offset(Block::kPose, static_cast<int>(knot));
  };
  const auto block = [&](Eigen::Index row, Eigen::Index column) {
    return equations.hessian.block<6, 6>(pose_of(row), pose_of(column));
  };
  for (Eigen::Index knot = 0; knot < std::ssize(intervals_); ++knot) {
    auto& [waiting, waiting_rows, sum] = intervals_[knot];
    waiting.bottomRows(3 - std::exchange(waiting_rows, 0)).setZero();
    sum.add(waiting);
    block(knot, knot) += sum.lower().topLeftCorner<6, 6>();
    block(knot + 1, knot) += sum.lower().bottomLeftCorner<6, 6>();
    block(knot + 1, knot + 1) += sum.lower().bottomRightCorner<6, 6>();
  }
  for (Eigen::Index row = 0; row <= std::ssize(intervals_); ++row) {
    equations.gradient.segment<6>(pose_of(row)) += gradient_.segment<6>(6 * row);
    for (Eigen::Index column = 0; column <= row; ++column) {
      block(row, column) -= schur_term_.lower().block<6, 6>(6 * row, 6 * column);
    }
  }
}

}  // namespace lissom
