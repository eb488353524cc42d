#include "mapper/error_budget.hpp"

#include <utility>

#include "geometry/moments.hpp"

namespace lissom {
namespace {

/// The window takes the errors of neighbouring returns as independent, which they are not.
constexpr double kWindowOptimism = 1.5;
constexpr double kReckoningOptimism = 2;
/// The graph's covariances are as wide as a gate needs them, which must admit a poor sensor.
constexpr double kTypicalShare = 1.0 / 3;
/// Drift is mostly a bias of second order, so it grows faster than the noise and the misfit of a
/// view. Their product is this at a roughness of 1. docs/trust.md says how these were fitted.
constexpr double kNominalNoiseMisfitMRad = 1.35e-6;
constexpr double kRoughnessPower = 1.5;
/// Some errors leave no residual.
constexpr double kLeastRoughness = 0.7;
/// The misfit shows part of what the lack of an IMU does, for which the graph has already allowed.
constexpr double kUnaidedShare = 0.85;
/// Self-calibration takes out most of the errors that leave no residual. That too needs an IMU.
constexpr double kCalibratedShare = 0.4;
/// A drift that bends the path evenly leaves this share of a closure's correction in its shape.
constexpr double kUnbentShare = 0.1;
/// A jump to a wrong fit moves the pose by about a range, and turns it by this.
constexpr double kJumpRad = 0.3;
/// Where the residuals were not seen, as for a map that an early release saved.
constexpr double kUsualRoughness = 1.5;
/// A bias also grows faster with distance than the graph's random walk. The two agree at this RMS
/// spread of the positions.
constexpr double kNominalSpreadM = 10;
/// No view counts as worse: a degenerate one has its error in the graph, as slip.
constexpr double kMaxMisfitRad = 0.02;
/// The last anchor of a saved recording has no next one to measure its time by.
constexpr double kLongestStayS = 600;

void add_stations(std::span<const loops::TrajectoryAnchors::Anchor> anchors, double until_s,
                  std::vector<loops::Station>& stations) {
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    stations.push_back({anchors[i].position, anchors[i].submap, 0});
    if (i == 0 || anchors[i].begins_segment) continue;
    const double step_s =
        std::clamp(1e-9 * static_cast<double>(anchors[i].stamp_ns - anchors[i - 1].stamp_ns), 0.0,
                   kLongestStayS);
    stations.back().weight += step_s / 2;
    stations[stations.size() - 2].weight += step_s / 2;
  }
  if (!anchors.empty()) stations.back().weight += std::max(0.0, until_s - anchors.back().time_s);
}

}  // namespace

void ErrorBudget::add(const MarginalisedInterval& marginalised, const MapUpdate& update) {
  const WindowDiagnostics& diagnostics = marginalised.diagnostics;
  const double duration_s = std::max(1e-3, update.end_s - update.begin_s);
  local_m2_s_ += marginalised.missed_m2_s;
  // The graph has this slip where it was found, but it grew all along the way there.
  if (const auto& contradiction = marginalised.contradiction) {
    jumps_m2_ += (kTypicalShare * contradiction->slip_m()).squaredNorm();
  }
  if (update.observations.empty()) return;
  // What is uncertain along a degenerate direction becomes slip, which the graph has.
  Matrix3 across = Matrix3::Identity();
  for (const Vector3& direction : diagnostics.degeneracy.translation)
    across -= direction * direction.transpose();
  const double window_m2 = (across * diagnostics.covariance.bottomRightCorner<3, 3>()).trace();
  local_m2_s_ += duration_s * kWindowOptimism * kWindowOptimism * window_m2;
  // Until the view opens again, the smoother has taken nothing back.
  const double along_m2 = diagnostics.covariance.diagonal().tail<3>().sum() - window_m2;
  reckoned_m2_s_ =
      diagnostics.is_dead_reckoning
          ? reckoned_m2_s_ + duration_s * kReckoningOptimism * kReckoningOptimism * along_m2
          : 0;
  jumps_ += std::pow(marginalised.chance_of_jump(), 2);
  jumps_m2_ += std::pow(marginalised.chance_of_jump() * update.range_m, 2);
  tracked_s_ += duration_s;
  until_s_ = update.end_s;

  // A rig at rest has a path too, so that there is a mean.
  const double step_m = 1e-4 + (marginalised.end.map_from_lidar.translation -
                                marginalised.begin.map_from_lidar.translation)
                                   .norm();
  const auto [rotation_rad2, translation_m2] = diagnostics.view_misfit;
  const double counted_m2 = diagnostics.degeneracy.translation.empty() ? translation_m2 : 0;
  const double misfit_rad =
      std::sqrt(rotation_rad2 + counted_m2 / (update.range_m * update.range_m));
  path_m_ += step_m;
  noise_m2_ += step_m * diagnostics.map_uncertainty.noise_m;
  misfit_rad2_m_ += step_m * std::pow(std::min(misfit_rad, kMaxMisfitRad), 2);
  if (!diagnostics.used_imu) unaided_m_ += step_m;
  if (!has_submaps_) extend_own_graph(update, marginalised.begins_segment);
}

void ErrorBudget::add_saved(const ErrorSources& saved) {
  saved_ = {std::max(saved_.local_m, saved.local_m), std::max(saved_.roughness, saved.roughness)};
}

ErrorSources ErrorBudget::sources() const {
  if (tracked_s_ == 0) return saved_;
  const double roughness =
      std::hypot(kLeastRoughness,
                 std::pow(noise_m2_ / path_m_ * std::sqrt(misfit_rad2_m_ / path_m_) /
                              kNominalNoiseMisfitMRad,
                          kRoughnessPower)) *
      std::pow(kUnaidedShare, unaided_m_ / path_m_) *
      (is_calibrated_ ? std::pow(kCalibratedShare, 1 - unaided_m_ / path_m_) : 1);
  return {std::max(saved_.local_m, std::sqrt((local_m2_s_ + reckoned_m2_s_) / tracked_s_)),
          std::max(saved_.roughness, roughness)};
}

void ErrorBudget::extend_own_graph(const MapUpdate& update, bool begins_segment) {
  loops::DeformationGraph& graph = own_graph_;
  const auto distance_m = [&](SubmapId id) { return (graph[id].centre - update.position).norm(); };
  gaps_ += update.noise.gap.value_or(Matrix6::Zero());
  if (begins_segment || own_stations_.empty()) {
    const SubmapId id = graph.add(update.position, update.range_m, static_cast<int>(graph.end()));
    own_stations_.push_back({update.position, id, 0});
    gaps_.setZero();
  } else if (const SubmapId last = own_stations_.back().submap; distance_m(last) > update.range_m) {
    SubmapId nearest = last;
    for (SubmapId id = graph[last].segment; id < graph.end(); ++id) {
      if (distance_m(id) < distance_m(nearest)) nearest = id;
    }
    if (distance_m(nearest) > update.range_m) {
      nearest = graph.add(update.position, update.range_m, graph[last].segment);
      loops::GraphFactor factor =
          graph.as_they_lie(loops::GraphFactor::Kind::kNeighbours, last, nearest, update.position);
      factor.drift = update.noise.drift_per_m * distance_m(last);
      factor.covariance = std::exchange(gaps_, Matrix6::Zero());
      factor.covariance.bottomRightCorner<3, 3>() +=
          update.noise.slip_m2 - std::exchange(slip_m2_, update.noise.slip_m2);
      graph.add(factor);
      graph.set_up(nearest, update.up, update.noise.up_variance_rad2);
    }
    own_stations_.push_back({update.position, nearest, 0});
  }
  own_stations_.back().weight += update.end_s - update.begin_s;
}

ExpectedError ErrorBudget::expected(const loops::Atlas& atlas) const {
  std::vector<loops::Station> stations = own_stations_;
  if (has_submaps_) {
    if (!atlas.is_read_only()) add_stations(atlas.saved_anchors.anchors(), -HUGE_VAL, stations);
    add_stations(atlas.anchors.anchors(), until_s_, stations);
  }
  ExpectedError error{sources()};
  if (stations.empty()) return error;
  Eigen::AlignedBox3d bounds;
  Moments spread;
  for (const loops::Station& station : stations) {
    bounds.extend(station.position);
    spread.add(station.position, station.weight + 1e-6);
  }
  const loops::DeformationGraph& graph = has_submaps_ ? atlas.graph : own_graph_;
  // The residuals and the closures each tell of the same drift, so neither counts in full.
  error.sigma_share = kTypicalShare;
  error.drift_scale = (error.sources.roughness > 0 ? error.sources.roughness : kUsualRoughness) *
                      std::sqrt(graph.drift_scale.value()) *
                      std::sqrt(std::sqrt(spread.covariance().trace()) / kNominalSpreadM);
  error.drift_m = kTypicalShare * loops::expected_drift_m(graph, stations, error.drift_scale);
  // The closures' corrections tell of the same drift once more.
  const double bend_m = kUnbentShare * graph.drift_scale.unexpected_m;
  const double more_m2 = std::max(0.0, bend_m * bend_m - error.drift_m * error.drift_m);
  const double jumps_m2 = jumps_m2_ + jumps_ * kJumpRad * kJumpRad * spread.covariance().trace();
  error.sources.local_m = std::hypot(error.sources.local_m, std::sqrt(more_m2 + jumps_m2));
  error.extent_m = bounds.diagonal().norm();
  return error;
}

}  // namespace lissom
