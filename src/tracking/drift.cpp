#include "tracking/drift.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "estimation/plane_factor.hpp"

namespace lissom {
namespace {

/// The share of the surfaces' noise that does not average out, as errors of calibration, edges and
/// grazing beams do not. Each step from one view to the next adds it once.
constexpr double kSystematicShare = 0.07;

Matrix3 positive_part(const Matrix3& symmetric) {
  Eigen::SelfAdjointEigenSolver<Matrix3> axes;
  axes.computeDirect(symmetric);
  return axes.eigenvectors() * axes.eigenvalues().cwiseMax(0).asDiagonal() *
         axes.eigenvectors().transpose();
}

}  // namespace

MapUncertainty find_map_uncertainty(std::span<const PlaneMatch> matches,
                                    std::span<const Observation> observations, double now_s) {
  double count = 0;
  double information = 0;
  MapUncertainty sums;
  for (const auto& [plane, members, independence] : matches) {
    const double weight = independence * static_cast<double>(members.size()) / plane.variance_m2;
    count += independence * static_cast<double>(members.size());
    information += weight;
    sums.mapped_s += weight * (plane.mapped != nullptr ? plane.mapped->first_seen_s : now_s);
    sums.range_m += weight * observations[members.front()].beam.norm();
  }
  if (count == 0) return {now_s, 0, 1};
  return {sums.mapped_s / information, std::sqrt(count / information), sums.range_m / information};
}

PoseVariance find_view_misfit(std::span<const PlaneMatch> matches,
                              std::span<const Observation> observations) {
  Matrix6 information = 1e-9 * Matrix6::Identity();
  Matrix6 scatter = Matrix6::Zero();
  for (const auto& [plane, members, independence] : matches) {
    double total = 0;
    Vector3 sum = Vector3::Zero();
    for (const std::uint32_t member : members) {
      total += observations[member].weight;
      sum += observations[member].weight * observations[member].position;
    }
    const double weight = independence * total / plane.variance_m2;
    const Vector6 jacobian = point_to_plane_jacobian(
        observations[members[members.size() / 2]].beam.cast<double>(), plane.normal);
    const Matrix6 own = weight * jacobian * jacobian.transpose();
    information += own;
    if (plane.mapped == nullptr || plane.mapped->facing.isZero()) continue;
    const double distance_m = plane.normal.dot(sum / total - plane.mapped->moments.mean());
    scatter += weight * distance_m * distance_m * own;
  }
  const Matrix6 inverse = information.inverse();
  const Vector6 variances = (inverse * scatter * inverse).diagonal().cwiseMax(0);
  return {variances.head<3>().sum(), variances.tail<3>().sum()};
}

double MapUncertainty::view_error_m() const {
  return kSystematicShare * noise_m;
}

Matrix6 DriftCovariance::add(double time_s, const Vector3& position, const Matrix6& against_map,
                             const MapUncertainty& map_uncertainty, bool has_returns) {
  Record record{time_s, position, Matrix6::Zero()};
  if (!records_.empty()) {
    const Record& mapped = *std::ranges::lower_bound(records_.begin(), records_.end() - 1,
                                                     map_uncertainty.mapped_s, {}, &Record::time_s);
    const Matrix6 transport = error_transport(position - mapped.position);
    record.inherited = transport * mapped.inherited * transport.transpose();
  }
  // What was uncertain and now seems fixed, as after a tunnel, has only been built into the map.
  if (has_returns) {
    const Matrix3 now = against_map.bottomRightCorner<3, 3>();
    if (peak_.trace() >
        std::max(map_uncertainty.noise_m * map_uncertainty.noise_m, 2 * now.trace())) {
      slipped_ += positive_part(peak_ - now);
      peak_ = now;
    } else if (now.trace() > peak_.trace()) {
      peak_ = now;
    }
  }
  const double step_m = map_uncertainty.view_error_m();
  record.inherited.diagonal().head<3>().array() += std::pow(step_m / map_uncertainty.range_m, 2);
  record.inherited.diagonal().tail<3>().array() += step_m * step_m;
  records_.push_back(record);
  Matrix6 covariance = record.inherited + against_map;
  covariance.bottomRightCorner<3, 3>() += slipped_;
  return covariance;
}

void DriftCovariance::shrink(std::span<const TimedGain> gains) {
  for (Record& record : records_) {
    while (gains.size() > 1 && gains[1].from_s <= record.time_s) gains = gains.subspan(1);
    record.inherited = gains.front().gain.shrink(record.inherited);
  }
  const Matrix3& latest = gains.back().gain.position;
  slipped_ = latest * slipped_ * latest.transpose();
}

}  // namespace lissom
