#include "survey/network.hpp"

#include <algorithm>
#include <memory>

#include "common/quantile.hpp"
#include "geodesy/earth.hpp"
#include "loops/expected_drift.hpp"
#include "loops/graph_solver.hpp"
#include "recording/stamps.hpp"
#include "survey/fix_noise.hpp"

namespace lissom::survey {
namespace {

using loops::block_of;
using loops::GraphEquations;
using FactorKind = loops::GraphFactor::Kind;

/// The expected drift is seldom wrong by more than a factor of three, but then by any: the prior
/// of its logarithm is Student's.
constexpr std::array kDriftFactors{1.0, 1.0 / 3, 3.0, 9.0, 27.0, 81.0};
constexpr double kDriftLogSigma = 0.8;
/// Fixes have Student's errors. A blunder at a mark costs so many nats, whatever its size.
constexpr double kFixFreedom = 3;
constexpr double kBlunderNats = 12;
/// Between a base station's coordinates and a survey's.
constexpr double kDatumSigmaM = 1;
/// These only keep the equations solvable.
constexpr double kFreeRad = 1;
constexpr double kFreeM = 30;

Vector6 padded(const Vector3& first, double rest = 0) {
  return (Vector6() << first, Vector3::Constant(rest)).finished();
}

double since_epoch_s(const Mount& mount, const Tie& tie) {
  return seconds_of(tie.stamp_ns - mount.epoch_ns);
}

bool is_tracked(const loops::GraphFactor& factor) {
  return factor.kind == FactorKind::kNeighbours || factor.kind == FactorKind::kDeadReckoning;
}

/// One solution, by Gauss-Newton with graduated non-convexity.
class Adjustment {
 public:
  Adjustment(const Network& network, std::span<const Matrix6> covariances, double drift_factor)
      : network_(network), covariances_(covariances), graph_(*network.graph) {
    result_.drift_factor = drift_factor;
    result_.ties = network.ties;
    result_.mounts = network.mounts;
    result_.local_from_map.resize(graph_.end());
    for (SubmapId id = 0; id < graph_.end(); ++id) {
      if (is_placed(id)) move(id, network.segments.at(graph_[id].segment).local_from_map);
    }
    const auto is_fix = [](const Tie& tie) { return tie.fix_class.has_value(); };
    has_two_datums_ =
        std::ranges::any_of(network.ties, is_fix) && !std::ranges::all_of(network.ties, is_fix);
  }

  /// Returns the negative logarithm of the drift factor's posterior.
  double solve() {
    constexpr int kMostSteps = 30;
    constexpr double kSettledM = 3e-4;
    constexpr double kNarrowM = 0.003;
    measure();
    std::vector<double> misses_m;
    for (const Tie& tie : result_.ties) misses_m.push_back(tie.residual.norm());
    double least_sigma_m = quantile(std::move(misses_m), 0.9);
    for (int count = 0; count < kMostSteps; ++count, least_sigma_m /= 2) {
      linearise_all(least_sigma_m);
      if (!equations_->factorise()) return HUGE_VAL;
      const Eigen::VectorXd step = equations_->step();
      if (!step.allFinite()) return HUGE_VAL;
      retract(step);
      measure();
      if (least_sigma_m < kNarrowM && step.lpNorm<Eigen::Infinity>() < kSettledM) break;
    }
    const double cost = sampled_cost();
    linearise_all(0);
    GraphEquations alone(graph_.end());
    const double own_squares = add_graph(alone);
    for (const auto& [segment, placement] : network_.segments)
      alone.add_prior(placement.root, Vector6::Constant(0.1));
    if (!alone.factorise() || !equations_->factorise()) return HUGE_VAL;
    // What the graph says against itself speaks for more drift only as far as chance cannot explain
    // it.
    const double by_chance = std::min(own_squares / 2 - alone.decrease(), checking_rows() / 2);
    return cost - by_chance - alone.log_determinant() / 2 +
           2 * std::log1p(std::pow(std::log(result_.drift_factor) / kDriftLogSigma, 2) / 3);
  }

  Adjusted conclude(std::span<const Track::Stop> stops) {
    constexpr double kShare = 1.0 / GraphEquations::kDraws;
    std::vector<loops::Station> stations;
    for (const Track::Stop& stop : stops)
      stations.push_back(
          {result_.local_from_map[stop.node] * stop.map_from_body.translation, stop.node, 1});
    result_.shape_sigma_m = loops::expected_drift_m(graph_, stations, *equations_);
    result_.mount_sigmas.assign(result_.mounts.size(), Vector6::Zero());
    result_.position_sigmas_m.assign(stops.size(), 0);
    std::map<int, Vector3> turns;
    for (const auto& [segment, placement] : network_.segments) turns[segment].setZero();
    std::map<int, double> counts;
    for (const Track::Stop& stop : stops) ++counts[stop.segment];
    equations_->draw([&](const Eigen::VectorXd& errors) {
      for (std::size_t i = 0; i < result_.mounts.size(); ++i)
        result_.mount_sigmas[i] += kShare * block_of(errors, mount_block(i)).cwiseAbs2();
      for (std::size_t i = 0; i < stops.size(); ++i) {
        const Vector6 error = block_of(errors, stops[i].node);
        result_.position_sigmas_m[i] +=
            kShare * (by_node(stops[i].node, stations[i].position) * error).squaredNorm();
        turns[stops[i].segment] += kShare / counts[stops[i].segment] * error.head<3>().cwiseAbs2();
      }
    });
    for (Vector6& sigmas : result_.mount_sigmas) sigmas = sigmas.cwiseSqrt();
    for (double& sigma_m : result_.position_sigmas_m) sigma_m = std::sqrt(sigma_m);
    for (const auto& [segment, squares] : turns)
      result_.turn_sigmas_rad[segment] = std::sqrt(squares.maxCoeff());
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool is_placed(SubmapId id) const {
    return graph_[id].kept == id && network_.segments.contains(graph_[id].segment);
  }
  [[nodiscard]] std::size_t offset_block() const { return graph_.end(); }
  [[nodiscard]] std::size_t mount_block(std::size_t mount) const {
    return offset_block() + 1 + mount;
  }

  void move(SubmapId id, const Pose& motion) {
    graph_.move(id, motion);
    result_.local_from_map[id] = motion * result_.local_from_map[id];
  }
  [[nodiscard]] Vector3 in_local(const Tie& tie) const {
    return result_.local_from_map[tie.motion.node] * in_map(result_.mounts, tie);
  }

  void measure() {
    for (Tie& tie : result_.ties) {
      // One that its lag has taken out of its piece keeps its last pose, and is soon an outlier.
      if (Tie moved = tie; locate(*network_.track, result_.mounts, moved) &&
                           moved.motion.segment == tie.motion.segment)
        tie = moved;
      tie.residual = in_local(tie) - tie.place;
      if (tie.fix_class) tie.residual += result_.fix_offset;
      if (!tie.has_height) tie.residual.z() = 0;
    }
    noise_cost_ = learn_fix_noise(result_.ties);
  }

  /// The Jacobians of a tie have their first three rows.
  [[nodiscard]] Matrix6 by_node(SubmapId node, const Vector3& point) const {
    Matrix6 jacobian = Matrix6::Zero();
    jacobian.topRows<3>() << -skew(point - graph_[node].centre), Matrix3::Identity();
    return jacobian;
  }
  [[nodiscard]] Matrix6 by_mount(const Tie& tie) const {
    const Track::Motion& motion = tie.motion;
    const Quaternion& turn = result_.local_from_map[motion.node].rotation;
    const Vector3 velocity =
        turn * (motion.velocity_m_s + motion.turn_rad_s.cross(in_map(result_.mounts, tie) -
                                                              motion.map_from_body.translation));
    Matrix6 jacobian = Matrix6::Zero();
    jacobian.topRows<3>() << (turn * motion.map_from_body.rotation).toRotationMatrix(), -velocity,
        -since_epoch_s(result_.mounts[*tie.mount], tie) * velocity, Vector3::Zero();
    return jacobian;
  }
  static Matrix6 weight_of(const Tie& tie, const Vector3& sigmas_m, double share) {
    Vector3 weights = share * sigmas_m.cwiseAbs2().cwiseInverse();
    if (!tie.has_height) weights.z() = 0;
    return padded(weights).asDiagonal();
  }

  double add_tie(const Tie& tie, double share, double least_sigma_m) {
    const Vector3 sigmas_m = tie.sigmas_m().cwiseMax(least_sigma_m);
    const double squares = tie.residual.cwiseQuotient(sigmas_m).squaredNorm();
    const double trust = tie.fix_class ? (kFixFreedom + 3) / (kFixFreedom + squares)
                                       : std::pow(1 + squares / (2 * kBlunderNats), -2);
    std::array<GraphEquations::Term, 3> terms{
        {{tie.motion.node, by_node(tie.motion.node, in_local(tie))}}};
    std::size_t count = 1;
    if (tie.mount) terms.at(count++) = {mount_block(*tie.mount), by_mount(tie)};
    if (tie.fix_class && has_two_datums_) terms.at(count++) = {offset_block(), Matrix6::Identity()};
    equations_->add(std::span(terms).first(count), weight_of(tie, sigmas_m, share * trust),
                    padded(tie.residual));
    return tie.fix_class ? share * (kFixFreedom + 3) / 2 * std::log1p(squares / kFixFreedom)
                         : kBlunderNats * squares / (squares + 2 * kBlunderNats);
  }

  /// Over a second, a fix's slow error cancels, and the rig's sway shows the lever arm and the lag.
  void add_changes(double least_sigma_m) {
    constexpr double kChangeS = 1;
    constexpr double kChangePerSigma = 0.4;
    const std::vector<Tie>& ties = result_.ties;
    for (std::size_t first = 0, last = 0; last < ties.size(); ++last) {
      if (!ties[last].fix_class || ties[first].mount != ties[last].mount) first = last;
      const auto span_s = [&](std::size_t from) {
        return seconds_of(ties[last].stamp_ns - ties[from].stamp_ns);
      };
      while (first + 1 < last && span_s(first + 1) >= kChangeS) ++first;
      const Tie& tie = ties[last];
      if (first == last || span_s(first) > 2 * kChangeS || ties[first].fix_class != tie.fix_class ||
          ties[first].motion.segment != tie.motion.segment)
        continue;
      const Vector3 sigmas_m = (kChangePerSigma * tie.sigmas_m())
                                   .cwiseMax(2 * tie.scatter_m * Vector3(1, 1, 2))
                                   .cwiseMax(least_sigma_m);
      const Vector3 change = tie.residual - ties[first].residual;
      const double trust =
          kFixFreedom / (kFixFreedom + change.cwiseQuotient(sigmas_m).squaredNorm());
      equations_->add(std::array{GraphEquations::Term{mount_block(*tie.mount),
                                                      by_mount(tie) - by_mount(ties[first])}},
                      weight_of(tie, sigmas_m, trust * span_s(last - 1) / span_s(first)),
                      padded(change));
    }
  }

  /// Of the factors that check what was tracked, such as loops and gravity.
  [[nodiscard]] double checking_rows() const {
    double rows = 0;
    for (const auto& [id, factor] : graph_.factors()) {
      if (!is_tracked(factor) && is_placed(factor.first.submap)) rows += factor.rows();
    }
    return rows;
  }

  /// Returns the sum of squares.
  double add_graph(GraphEquations& equations) const {
    double squares = 0;
    const Matrix6* covariance = covariances_.data();
    for (const auto& [id, factor] : graph_.factors()) {
      const Matrix6& own = *covariance++;
      const loops::Node& first = graph_[factor.first.submap];
      if (factor.kind == FactorKind::kOutage || !is_placed(factor.first.submap) ||
          !is_placed(factor.second.submap))
        continue;
      const Vector3 up =
          network_.is_curved
              ? (Vector3::UnitZ() + first.centre / geodesy::kEarthRadiusM).normalized()
              : Vector3::UnitZ();
      squares += equations.add(
          factor, own * (is_tracked(factor) ? std::pow(result_.drift_factor, 2) : 1),
          loops::linearise(factor, first.pose(), graph_[factor.second.submap].pose(), up));
    }
    for (SubmapId id = 0; id < graph_.end(); ++id) {
      if (!is_placed(id) || graph_[id].edges.empty())
        equations.add_prior(id, Vector6::Constant(kFreeM));
    }
    return squares;
  }

  /// Begins the equations anew, with all but the ties' places. Returns the cost.
  double linearise_priors(double least_sigma_m) {
    equations_ = std::make_unique<GraphEquations>(mount_block(result_.mounts.size()));
    double squares = add_graph(*equations_);
    for (const auto& [segment, placement] : network_.segments) {
      const Pose& now = result_.local_from_map[placement.root];
      Vector6 sigmas = padded(Vector3::Constant(placement.tilt_sigma_rad), kFreeM);
      sigmas[2] = kFreeRad;
      equations_->add_prior(
          placement.root, sigmas,
          padded(log_rotation(now.rotation * placement.local_from_map.rotation.conjugate())));
    }
    squares += equations_->add_prior(offset_block(), Vector6::Constant(kDatumSigmaM),
                                     padded(result_.fix_offset));
    for (std::size_t i = 0; i < result_.mounts.size(); ++i) {
      const Mount& mount = result_.mounts[i];
      squares += equations_->add_prior(mount_block(i), mount.sigmas, mount.values - mount.prior);
    }
    add_changes(least_sigma_m);
    return squares / 2;
  }

  void linearise_all(double least_sigma_m) {
    linearise_priors(least_sigma_m);
    for (const Tie& tie : result_.ties) add_tie(tie, tie.share, least_sigma_m);
  }

  /// The ties' marginal likelihood, by Laplace's approximation. Fixes that count as parts of one
  /// have no likelihood, so this takes one whole fix for each such run, and averages over which.
  double sampled_cost() {
    constexpr int kPhases = 4;
    double cost = 0;
    for (int phase = 0; phase < kPhases; ++phase) {
      cost += linearise_priors(0);
      double count = (phase + 0.5) / kPhases;
      for (const Tie& tie : result_.ties) {
        count += tie.share;
        if (count < 1) continue;
        count -= 1;
        cost += add_tie(tie, 1, 0);
      }
      if (!equations_->factorise()) return HUGE_VAL;
      cost += equations_->log_determinant() / 2 - equations_->decrease();
    }
    return cost / kPhases + noise_cost_;
  }

  void retract(const Eigen::VectorXd& step) {
    for (SubmapId id = 0; id < graph_.end(); ++id) {
      const Vector6 own = block_of(step, id);
      const Quaternion turn = exp_rotation(own.head<3>());
      if (is_placed(id))
        move(id, {turn, graph_[id].centre - turn * graph_[id].centre + own.tail<3>()});
    }
    result_.fix_offset += block_of(step, offset_block()).head<3>();
    for (std::size_t i = 0; i < result_.mounts.size(); ++i)
      result_.mounts[i].values += block_of(step, mount_block(i));
  }

  const Network& network_;
  std::span<const Matrix6> covariances_;  ///< In the order of the factors.
  loops::DeformationGraph graph_;         ///< In the local frame.
  bool has_two_datums_ = false;
  Adjusted result_;
  double noise_cost_ = 0;
  std::unique_ptr<GraphEquations> equations_;
};

/// The posterior's mean, in logarithms.
double likely_drift_factor(const Network& network, std::span<const Matrix6> covariances) {
  constexpr double kHopelessNats = 60;
  std::vector<double> costs;
  for (const double factor : kDriftFactors) {
    costs.push_back(Adjustment(network, covariances, factor).solve());
    if (factor > 1 && costs.back() > std::ranges::min(costs) + kHopelessNats) break;
  }
  const double least = std::ranges::min(costs);
  if (!std::isfinite(least)) return 1;
  Eigen::Array2d sums = Eigen::Array2d::Zero();
  for (std::size_t i = 0; i < costs.size(); ++i)
    sums += std::exp(least - costs[i]) * Eigen::Array2d(std::log(kDriftFactors.at(i)), 1);
  return std::exp(sums[0] / sums[1]);
}

}  // namespace

bool locate(const Track& track, std::span<const Mount> mounts, Tie& tie) {
  double lag_s = 0;
  if (tie.mount) {
    const Mount& mount = mounts[*tie.mount];
    lag_s = mount.values[Mount::kLag] + mount.values[Mount::kLagRate] * since_epoch_s(mount, tie);
  }
  const std::optional<Track::Motion> motion =
      track.at(tie.recording, tie.stamp_ns - nanoseconds_of(lag_s));
  if (motion) tie.motion = *motion;
  return motion.has_value();
}

Vector3 in_map(std::span<const Mount> mounts, const Tie& tie) {
  return tie.motion.map_from_body *
         (tie.mount ? Vector3(tie.in_body + mounts[*tie.mount].values.head<3>()) : tie.in_body);
}

std::optional<Adjusted> adjust(const Network& network, std::span<const Track::Stop> stops,
                               std::optional<double> drift_factor) {
  std::vector<Matrix6> covariances;
  for (const auto& [id, factor] : network.graph->factors()) {
    covariances.emplace_back(
        std::pow(network.trust.sigma_share, 2) *
        loops::weighed_covariance(*network.graph, factor, network.trust.drift_scale));
  }
  if (!drift_factor) drift_factor = likely_drift_factor(network, covariances);
  Adjustment adjustment(network, covariances, *drift_factor);
  return adjustment.solve() < HUGE_VAL ? std::optional(adjustment.conclude(stops)) : std::nullopt;
}

}  // namespace lissom::survey
