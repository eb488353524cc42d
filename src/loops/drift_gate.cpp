#include "loops/drift_gate.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <numbers>

#include "map/sparse_map.hpp"

namespace lissom::loops {
namespace {

/// Beyond this share of the path, it is no drift but another place.
constexpr double kMaxDriftShare = 0.5;

Vector3 principal_sigmas(const Matrix3& covariance) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  return axes.computeDirect(covariance, Eigen::EigenvaluesOnly)
      .eigenvalues()
      .cwiseMax(0)
      .cwiseSqrt();
}

}  // namespace

PoseMargin PoseMargin::registered(int level, double radius_m) {
  const double cell_m = SparseMap::voxel_size_m(level + 1);
  return {cell_m, cell_m / radius_m};
}

DriftEllipsoid::DriftEllipsoid(const Path& path, const Vector3& place, double drift_scale,
                               const PoseMargin& margin)
    : pivot_(path.start_from_end ? path.pivot : place),
      place_(path.start_from_end.value_or(Pose()) * place),
      expected_(path.start_from_end.value_or(Pose())),
      covariance_(path.covariance_at(pivot_, drift_scale) +
                  transported(pivot_ - place_, margin.variance().matrix())),
      information_(margin.translation_m > 0 ? Matrix6(covariance_.inverse()) : Matrix6::Zero()) {
  const Matrix3 slip_m2 = path.covariance_at(pivot_, 0).bottomRightCorner<3, 3>();
  max_offset_m_ = path.start_from_end ? HUGE_VAL
                                      : kMaxDriftShare * path.length_m + margin.translation_m +
                                            std::sqrt(kGate * slip_m2.trace());
}

double DriftEllipsoid::squared_distance(const Pose& start_from_end) const {
  const Pose error = start_from_end * expected_.inverse();
  Vector6 residual;
  residual << log_rotation(error.rotation), error * pivot_ - pivot_;
  return residual.tail<3>().norm() > max_offset_m_ ? HUGE_VAL
                                                   : residual.dot(information_ * residual);
}

double DriftEllipsoid::reach_m() const {
  if (std::isinf(max_offset_m_)) return HUGE_VAL;
  return std::min(max_offset_m_,
                  std::sqrt(kGate) * principal_sigmas(covariance_.bottomRightCorner<3, 3>())[2]);
}

double DriftEllipsoid::log_places(double spacing_m) const {
  // A Gaussian is as high as a uniform density of this many standard deviations' width.
  const double width = std::sqrt(2 * std::numbers::pi);
  const Vector3 along = width / spacing_m * principal_sigmas(covariance_.bottomRightCorner<3, 3>());
  // A building looks most alike when turned by right angles.
  const double turns =
      width / (std::numbers::pi / 2) * principal_sigmas(covariance_.topLeftCorner<3, 3>())[2];
  return along.array().log1p().sum() + std::log1p(turns);
}

DriftGate::DriftGate(const DeformationGraph& recent_graph, std::span<const SubmapId> recent,
                     const DeformationGraph& old_graph)
    : graph_(&old_graph) {
  if (recent.empty()) return;
  *this = of_gravity(recent_graph, recent[0], old_graph);
  if (&recent_graph == &old_graph) paths_ = PathTree(old_graph, recent);
}

DriftGate DriftGate::of_gravity(const DeformationGraph& recent_graph, SubmapId recent,
                                const DeformationGraph& old_graph) {
  DriftGate gate(recent_graph, {}, old_graph);
  gate.up_ = recent_graph.up(recent);
  gate.up_variance_rad2_ = recent_graph.up_variance_rad2(recent);
  return gate;
}

DriftEllipsoid DriftGate::ellipsoid(SubmapId old, double widening, const PoseMargin& margin) const {
  Path path = *path_to(old);
  if (old < slips_m2_.size()) path.covariance.bottomRightCorner<3, 3>() += slips_m2_[old];
  return {path, (*graph_)[old].centre, widening * graph_->drift_scale.value(), margin};
}

double DriftGate::Test::squared_distance(const Pose& old_from_recent) const {
  const double of_gravity =
      (old_from_recent.rotation * recent_up_ - old_up_).squaredNorm() / up_variance_rad2_;
  return of_gravity + (ellipsoid_ ? ellipsoid_->squared_distance(old_from_recent.inverse()) : 0);
}

DriftGate::Test DriftGate::test(SubmapId old, double widening, const PoseMargin& margin) const {
  Test test;
  if (path_to(old) != nullptr) test.ellipsoid_ = ellipsoid(old, widening, margin);
  test.recent_up_ = up_;
  test.old_up_ = graph_->up(old);
  test.up_variance_rad2_ =
      up_variance_rad2_ + graph_->up_variance_rad2(old) + margin.variance().rotation_rad2;
  return test;
}

double DriftGate::least_widening(const Pose& old_from_recent, SubmapId old,
                                 const PoseMargin& margin, double least, double most) const {
  const auto is_enough = [&](double widening) {
    return test(old, widening, margin).admits(old_from_recent);
  };
  if (is_enough(least)) return least;
  if (!is_enough(most)) return HUGE_VAL;
  constexpr int kBisections = 8;
  for (int i = 0; i < kBisections; ++i) {
    const double middle = std::sqrt(least * most);
    (is_enough(middle) ? most : least) = middle;
  }
  return most;
}

double DriftGate::reach_m(SubmapId old, double widening) const {
  return path_to(old) == nullptr ? HUGE_VAL : ellipsoid(old, widening, {}).reach_m();
}

double DriftGate::reach_bound_m(SubmapId old, double widening) const {
  const double slip_m2 = old < slips_m2_.size() ? slips_m2_[old].norm() : 0;
  return std::sqrt(
      kGate * (paths_.variance_bound_m2(old, widening * graph_->drift_scale.value()) + slip_m2));
}

double DriftGate::log_places(SubmapId old, double widening) const {
  // The map has no more places than submaps, however wide the gate.
  return std::min(ellipsoid(old, widening, {}).log_places((*graph_)[old].radius_m),
                  std::log(static_cast<double>(graph_->live_nodes())));
}

}  // namespace lissom::loops
