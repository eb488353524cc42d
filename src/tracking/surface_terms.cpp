#include "tracking/surface_terms.hpp"

#include <tbb/parallel_for.h>

#include <Eigen/LU>

namespace lissom {
namespace {

/// The scale of Cauchy's loss, in standard deviations.
constexpr double kOutlierSigmas = 2.4;
/// A surfel this many times heavier than its members holds the plane nearly still. Leaving the
/// plane out of the Hessian then slows convergence a little, and does not move the optimum.
constexpr double kHeldRatio = 8;

}  // namespace

void SurfaceTerms::add_to(NormalEquations& equations, const Input& input) {
  tbb::parallel_for(std::size_t{0}, parts_.size(), [&](std::size_t part) {
    parts_[part].reset(input.intervals + 1);
    for (std::size_t i = part; i < input.matches.size(); i += parts_.size()) {
      parts_[part].add(input.matches[i], input);
    }
  });
  for (const Part& part : parts_) part.add_to(equations);
}

void SurfaceTerms::Part::reset(int knots) {
  blocks_.assign(knots * (knots + 1) / 2, Matrix6::Zero());
  gradients_.assign(knots, Vector6::Zero());
  ties_.reserve(knots);
}

SurfaceTerms::Part::Tie& SurfaceTerms::Part::tie_to(int knot) {
  if (ties_.empty() || ties_.back().knot < knot) {
    return ties_.emplace_back(Tie{knot, Eigen::Matrix<double, 6, 3>::Zero()});
  }
  return ties_[ties_.size() - 1 - (ties_.back().knot - knot)];
}

[[gnu::flatten]] void SurfaceTerms::Part::add(const Match& match, const Input& input) {
  const Patch& patch = match.patch;
  if (input.moments[match.members.front()].interval >= input.intervals) return;
  // The plane's correction π adds π · (1, u, v) to the distance at (u, v) on it.
  Eigen::Matrix<double, 2, 3> tangents;
  tangents.row(0) = patch.normal.unitOrthogonal();
  tangents.row(1) = patch.normal.cross(tangents.row(0));
  if (!patch.column_axis.isZero()) {  // It may lean, but not turn.
    tangents << patch.column_axis.cast<double>().transpose(), 0, 0, 0;
  }
  const auto by_plane_at = [&](const Vector3& point) {
    const Eigen::Vector2d along = tangents * (point - patch.centre);
    return Vector3(1, along.x(), along.y());
  };
  const double information = match.independence / patch.variance_m2;
  const double outlier_scale = 1 / (kOutlierSigmas * kOutlierSigmas * patch.variance_m2);
  // Keeps the plane solvable when its members lie on a line.
  Matrix3 plane_hessian = 1e-6 * information * Matrix3::Identity();
  Vector3 plane_gradient = Vector3::Zero();
  if (patch.mapped != nullptr) {
    const Moments& mapped = patch.mapped->moments;
    const double weight = mapped.weight() * information;
    const Vector3 mean = mapped.mean();
    const Vector3 by_plane = by_plane_at(mean);
    const Eigen::Matrix<double, 2, 3> spread = weight * tangents * mapped.covariance();
    plane_hessian += weight * by_plane * by_plane.transpose();
    plane_hessian.bottomRightCorner<2, 2>() += spread * tangents.transpose();
    plane_gradient = weight * patch.distance_m(mean) * by_plane;
    plane_gradient.tail<2>() += spread * patch.normal;
  }
  const double mapped_weight = plane_hessian(0, 0);

  ties_.clear();
  Vector6 by_pose;
  by_pose.tail<3>() = without_false_slope(patch.normal, 1, patch.is_sure, input.weak.of_movement);
  for (const std::uint32_t member : match.members) {
    const auto [knot, fraction] = input.moments[member];
    if (knot >= input.intervals) break;
    const Observation& observation = input.observations[member];
    const double distance = patch.distance_m(observation.position);
    const double weight = observation.weight * information /
                          (1 + observation.weight * outlier_scale * distance * distance);
    const Vector3 beam = observation.beam.cast<double>();
    by_pose.head<3>() = beam.cross(patch.normal);
    if (!input.weak.of_turning.empty()) {
      by_pose.head<3>() =
          without_false_slope(by_pose.head<3>(), beam.norm(), patch.is_sure, input.weak.of_turning);
    }
    const Vector3 by_plane = by_plane_at(observation.position);
    plane_hessian += weight * by_plane * by_plane.transpose();
    plane_gradient += weight * distance * by_plane;

    // The pose's correction is (1 − α) of its first knot's and α of its second's.
    const double late = fraction;
    const double early = 1 - late;
    const Vector6 pull = weight * by_pose;
    const Matrix6 square = pull * by_pose.transpose();
    block(knot, knot) += early * early * square;
    block(knot + 1, knot) += early * late * square;
    block(knot + 1, knot + 1) += late * late * square;
    gradients_[knot] += early * distance * pull;
    gradients_[knot + 1] += late * distance * pull;
    tie_to(knot).hessian += pull * (early * by_plane).transpose();
    tie_to(knot + 1).hessian += pull * (late * by_plane).transpose();
  }
  const double members_weight = plane_hessian(0, 0) - mapped_weight;
  eliminate(plane_hessian, plane_gradient, mapped_weight > kHeldRatio * members_weight);
}

void SurfaceTerms::Part::eliminate(const Matrix3& plane_hessian, const Vector3& plane_gradient,
                                   bool is_held) {
  const Matrix3 inverse = plane_hessian.inverse();
  const Vector3 plane_step = inverse * plane_gradient;
  for (std::size_t i = 0; i < ties_.size(); ++i) {
    gradients_[ties_[i].knot] -= ties_[i].hessian * plane_step;
    if (is_held) continue;
    const Eigen::Matrix<double, 6, 3> gain = ties_[i].hessian * inverse;
    for (std::size_t j = 0; j <= i; ++j) {
      block(ties_[i].knot, ties_[j].knot).noalias() -= gain * ties_[j].hessian.transpose();
    }
  }
}

void SurfaceTerms::Part::add_to(NormalEquations& equations) const {
  const Matrix6* next = blocks_.data();
  for (int row = 0; row < static_cast<int>(gradients_.size()); ++row) {
    const int index = NormalEquations::knot_index(row);
    equations.gradient.segment<6>(index) += gradients_[row];
    for (int column = 0; column <= row; ++column) {
      equations.hessian.block<6, 6>(index, NormalEquations::knot_index(column)) += *next++;
    }
  }
}

}  // namespace lissom
