#include "mapper/error_budget.hpp"

#include <utility>

namespace lissom {
namespace {

/// The window takes the errors of neighbouring returns as independent, which they are not.
constexpr double kWindowOptimism = 2;
/// The graph's covariances are as wide as a gate needs them, which must admit a poor sensor.
constexpr double kTypicalDriftShare = 0.5;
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
  if (update.observations.empty()) return;
  const double duration_s = std::max(1e-3, update.end_s - update.begin_s);
  // What is uncertain along a degenerate direction becomes slip, which the graph has.
  Matrix3 across = Matrix3::Identity();
  for (const Vector3& direction : diagnostics.degeneracy.translation)
    across -= direction * direction.transpose();
  const double window_m2 = (across * diagnostics.covariance.bottomRightCorner<3, 3>()).trace();
  local_m2_s_ += duration_s * (kWindowOptimism * kWindowOptimism * window_m2 +
                               std::pow(diagnostics.map_uncertainty.view_error_m(), 2));
  cov_ += duration_s * window_m2;
  noise_ += duration_s * std::pow(diagnostics.map_uncertainty.noise_m, 2);  // TEMP
  tracked_s_ += duration_s;
  until_s_ = update.end_s;
  if (!has_submaps_) extend_own_graph(update, marginalised.begins_segment);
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
  Eigen::AlignedBox3d bounds;
  for (const loops::Station& station : stations) bounds.extend(station.position);
  if (getenv("TRACE")) {  // TEMP
    loops::DeformationGraph g = has_submaps_ ? atlas.graph : own_graph_;
    const double all = loops::expected_drift_m(g, stations);  // TEMP
    const double sc = g.drift_scale.value();
    g.drift_scale = {};
    g.drift_scale.add(0.02, 1);  // TEMP
    fprintf(stderr, "E cov %.4f noise %.4f graph %.4f rest %.4f scale %.2f len %.0f\n",
            std::sqrt(cov_ / tracked_s_), std::sqrt(noise_ / tracked_s_), all,
            loops::expected_drift_m(g, stations), sc, atlas.graph.drift_scale.length_m);  // TEMP
  }                                                                                       // TEMP
  return {std::max(saved_local_m_, tracked_s_ > 0 ? std::sqrt(local_m2_s_ / tracked_s_) : 0),
          kTypicalDriftShare *
              loops::expected_drift_m(has_submaps_ ? atlas.graph : own_graph_, stations),
          stations.empty() ? 0 : bounds.diagonal().norm()};
}

}  // namespace lissom
