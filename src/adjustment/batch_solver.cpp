#include "adjustment/batch_solver.hpp"

#include <utility>

#include "adjustment/batch_plane_factors.hpp"
#include "common/error.hpp"
#include "estimation/linear_solver.hpp"

namespace lissom::adjustment {
namespace {

/// The online trajectory is near the optimum, so few rounds are needed.
constexpr int kMaxRounds = 6;
/// A round that moves the views by less than this, RMS and in typical ranges, is the last. The
/// next would move them by a third of it, which is less than their error.
constexpr double kConvergedInRanges = 2.5e-4;
/// Conjugate gradients stop after so many steps, or once the squared error, in the preconditioner's
/// norm, is this share. The extrinsics converge last, and the last round has none after it to make
/// up for that: at a hundred times this, the result can be twice as far off.
constexpr int kMaxGradientSteps = 100;
constexpr double kGradientTolerance = 1e-6;

/// How far the online run's calibration may be off. They matter where the motion shows nothing.
constexpr double kGyroBiasPriorRadS = 0.01;
constexpr double kAccelBiasPriorMS2 = 0.05;
constexpr double kGravityPriorRad = 0.01;
constexpr double kTimeOffsetPriorS = 0.01;
constexpr double kClockDriftPrior = 1e-4;
constexpr double kExtrinsicsPriorRad = 0.01;
constexpr double kExtrinsicsPriorM = 0.03;

/// Nothing else fixes the gauge of a stretch that shares no plane, so its first pose resists each
/// step, as if it were known this well. Any plane outweighs that.
constexpr double kGaugeSigmaRad = 3e-4;
constexpr double kGaugeSigmaM = 3e-3;
/// All other states resist just enough to keep the equations solvable.
constexpr double kDampingSigma = 10;

void add_priors(const BatchProblem& problem, const InertialState& online,
                ChainEquations& equations) {
  const auto pose_sigmas = [](double sigma_rad, double sigma_m) {
    return stacked(Vector3::Constant(sigma_rad), Vector3::Constant(sigma_m));
  };
  StateVector excess{equations.layout};
  StateVector sigmas{equations.layout};
  sigmas.values.setConstant(kDampingSigma);

  problem.inertial.subtract(online, excess);
  sigmas.fill(Block::kGyroBias, kGyroBiasPriorRadS);
  sigmas.fill(Block::kAccelBias, kAccelBiasPriorMS2);
  sigmas.fill(Block::kGravity, kGravityPriorRad);
  sigmas.fill(Block::kTimeOffset, kTimeOffsetPriorS);
  sigmas.fill(Block::kClockDrift, kClockDriftPrior);
  sigmas.set<Block::kExtrinsics>(pose_sigmas(kExtrinsicsPriorRad, kExtrinsicsPriorM));

  // Together, the knots say as much of the biases' mean drift as the prior of the biases does.
  const double root_knots = std::sqrt(problem.knots.size());
  for (int knot = 0; knot <= problem.size(); ++knot) {
    excess.set<Block::kGyroBias>(problem.bias_drifts[knot].head<3>(), knot);
    excess.set<Block::kAccelBias>(problem.bias_drifts[knot].tail<3>(), knot);
    sigmas.fill(Block::kGyroBias, root_knots * kGyroBiasPriorRadS, knot);
    sigmas.fill(Block::kAccelBias, root_knots * kAccelBiasPriorMS2, knot);
    if (knot > 0 && problem.begins_stretch(knot - 1)) {
      sigmas.set<Block::kPose>(pose_sigmas(kGaugeSigmaRad, kGaugeSigmaM), knot);
    }
  }
  equations.add_priors(excess, sigmas);
}

/// In the order of IntrinsicsBelief::shared. Without an IMU they end before its scales.
std::vector<int> believed_states(const StateLayout& layout) {
  std::vector<int> states = layout.indices({Block::kLidarIntrinsics, Block::kImuScales});
  std::erase(states, StateLayout::kAbsent);
  return states;
}

Eigen::VectorXd believed_values(const BatchProblem& problem) {
  Eigen::VectorXd values(IntrinsicsBelief::kShared);
  values << problem.intrinsics.values(), problem.inertial.scales;
  return values;
}

void add_belief(const BatchProblem& problem, ChainEquations& equations) {
  const Evidence known = problem.belief.shared_posterior();
  const std::vector<int> states = believed_states(equations.layout);
  const Eigen::VectorXd values = believed_values(problem);
  for (int i = 0; i < std::ssize(states); ++i) {
    equations.gradient[states[i]] += known.information.row(i).dot(values) - known.pull[i];
    for (int j = 0; j <= i; ++j)
      equations.add_to_hessian(states[i], states[j], known.information(i, j));
  }
}

/// The equations of one Gauss-Newton step, with the planes eliminated.
class Linearisation {
 public:
  Linearisation(const BatchProblem& problem, Association association, const InertialState& online,
                const Heartbeat& heartbeat)
      : planes_(problem, std::move(association)), chain_(problem), space_(problem) {
    heartbeat();
    planes_.add_with_planes_held(chain_);
    chain_.add_factors(problem);
    add_priors(problem, online, chain_);
    add_belief(problem, chain_);
    heartbeat();
    Eigen::MatrixXd projected = space_.project(chain_);
    planes_.subtract_schur_term(space_, projected);
    // The Schur term cancels nearly all of some entries, and rounding must not tip those over.
    projected.diagonal() *= 1 + 1e-9;
    fine_ = chain_.band;
    is_solvable_ = fine_.factorise() && coarse_.factorise(projected);
  }

  /// By preconditioned conjugate gradients (Barrett et al., "Templates for the Solution of Linear
  /// Systems", 1994). The preconditioner adds the chain's answer with the planes held, which is
  /// right for quick errors, to the exact answer in the coarse space.
  StateVector solve(double tolerance, const Heartbeat& heartbeat, int& iterations) const {
    StateVector x{chain_.layout};
    Eigen::VectorXd residual = -chain_.gradient;
    Eigen::VectorXd direction = x.values;
    double first_error = 0;
    double last_error = 1;
    for (int step = 0; is_solvable_ && step < kMaxGradientSteps; ++step, ++iterations) {
      Eigen::VectorXd guess = residual;
      fine_.solve(guess);
      guess.tail(x.layout.shared_size()).setZero();
      guess += space_.to_fine(coarse_.solve(space_.to_coarse(residual)));
      const double error = residual.dot(guess);
      if (step == 0) first_error = error;
      if (error <= tolerance * first_error) break;
      direction = guess + error / std::exchange(last_error, error) * direction;
      Eigen::VectorXd product = chain_.times(direction);
      planes_.subtract_schur_term(direction, product);
      const double length = error / direction.dot(product);
      x.values += length * direction;
      residual -= length * product;
      heartbeat();
    }
    if (!is_solvable_ || !x.values.allFinite()) {
      throw Error("The equations of the whole trajectory broke down, so it cannot be refined.");
    }
    return x;
  }

  [[nodiscard]] const BatchPlaneFactors& planes() const { return planes_; }

  /// What these equations add to the problem's belief. The problem has taken their step.
  [[nodiscard]] Evidence evidence_on_shared(const BatchProblem& problem) const {
    std::vector<int> states = believed_states(chain_.layout);
    for (int& state : states) state = space_.coarse_index(state);
    const auto size = std::ssize(states);
    LinearSolver marginal;
    Evidence evidence(size);
    if (!marginal.factorise(coarse_.covariance_of(states))) return evidence;
    const Eigen::MatrixXd information = marginal.solve(Eigen::MatrixXd::Identity(size, size));
    const Evidence known = problem.belief.shared_posterior();
    evidence.information = information - known.information.topLeftCorner(size, size);
    evidence.pull =
        information.lazyProduct(believed_values(problem).head(size)) - known.pull.head(size);
    return evidence;
  }

  /// Notes in the problem how well it is known. Nothing can be solved afterwards.
  void find_covariances(BatchProblem& problem) {
    fine_.invert();
    for (int interval = 0; interval < problem.size(); ++interval) {
      BatchInterval& known = problem.intervals[interval];
      const int first = chain_.layout.offset(Block::kPose, interval + 1);
      for (int i = 0; i < 6; ++i) {
        for (int j = 0; j < 6; ++j) {
          known.covariance(i, j) = fine_(first + std::max(i, j), first + std::min(i, j));
        }
      }
      known.map_uncertainty = planes_.map_uncertainty(interval);
    }
    std::vector<int> indices = chain_.layout.indices({Block::kGravity, Block::kExtrinsics});
    for (int& index : indices) index = space_.coarse_index(index);
    problem.frame_covariance = coarse_.covariance_of(indices);
  }

 private:
  BatchPlaneFactors planes_;
  ChainEquations chain_;
  CoarseSpace space_;
  BandMatrix fine_;  ///< The preconditioner's two levels, factorised.
  LinearSolver coarse_;
  bool is_solvable_ = false;
};

void adapt_noise(BatchProblem& problem) {
  std::array<ImuResiduals, kSlots> slots;
  ImuResiduals sum;
  const auto evaluate = [&](int interval, int slot) {
    problem.visit_states(interval, [&](const FactorStates& states) {
      slots[slot] = problem.motion->imu_residuals(states);
    });
  };
  for_each_interval(problem, evaluate, [&](int /*interval*/, int slot) { sum += slots[slot]; });
  problem.motion->adapt_noise(sum);
}

double move_in_ranges(const BatchProblem& problem, const StateVector& step) {
  double squares = 0;
  for (int i = 0; i < problem.size(); ++i) {
    if (problem.intervals[i].centroids.empty()) continue;
    const Vector6 move = step.get<Block::kPose>(i + 1);
    squares += (move.tail<3>() / problem.intervals[i].range_m).squaredNorm() +
               move.head<3>().squaredNorm();
  }
  return std::sqrt(squares / problem.size());
}

/// Holds each kind of shared value at what was given, unless this evidence shows that to be wrong.
/// Returns whether there is such a kind.
bool hold_unproven(const Evidence& evidence, BatchProblem& problem) {
  constexpr double kHeldInformation = 1e14;
  IntrinsicsBelief tried = problem.belief;
  tried.shared += evidence;
  const Eigen::VectorXd given = shared_values_of(tried.given);
  const Eigen::ArrayXd held =
      (shared_values_of(tried.significant()).array() == given.array()).cast<double>();
  problem.belief.shared.information.diagonal() += kHeldInformation * held.matrix();
  problem.belief.shared.pull += (kHeldInformation * held * given.array()).matrix();
  return held.head<LidarIntrinsics::kSize>().any();
}

/// Moves the lasers' values to where the belief and this evidence together put them.
void follow(const Evidence& on_lasers, BatchProblem& problem) {
  IntrinsicsBelief belief = problem.belief;
  belief.lasers += on_lasers;
  problem.intrinsics =
      LidarIntrinsics(problem.intrinsics.values(), belief.lidar().lasers(), belief.usual_intensity);
}

}  // namespace

double difference_in_ranges(const LidarIntrinsics& one, const LidarIntrinsics& other,
                            const BatchProblem& problem) {
  constexpr std::size_t kStride = 17;
  /// 1 − cos θ differs by about this much between two views of a surface.
  constexpr double kSlantShare = 0.6;
  double squares_m2 = 0;
  double ranges_m2 = 0;
  for (const BatchInterval& interval : problem.intervals) {
    for (std::size_t i = 0; i < interval.tags.size(); i += kStride) {
      const LidarReturn echo{interval.centroids[i].position, 0, interval.tags[i].intensity,
                             interval.tags[i].laser};
      squares_m2 += (one.corrected(echo) - other.corrected(echo)).squaredNorm() +
                    std::pow(kSlantShare * (one.slant_m() - other.slant_m()), 2);
      ranges_m2 += echo.position.squaredNorm();
    }
  }
  return ranges_m2 > 0 ? std::sqrt(squares_m2 / ranges_m2) : 0;
}

void calibrate(BatchProblem& problem, bool is_known_wrong) {
  /// Association favours the planes that fit the present values, so each round leaves about half.
  constexpr int kMostRounds = 5;
  constexpr double kSettledInRanges = 1e-4;
  constexpr double kRoughTolerance = 1e-3;
  const Heartbeat nobody = [] {};
  const InertialState online = problem.inertial;
  for (int round = 1, steps = 0;; ++round) {
    const Linearisation equations(problem, associate(problem, nobody), online, nobody);
    const Evidence on_lasers = equations.planes().evidence_on_lasers();
    const LidarIntrinsics before = problem.intrinsics;
    problem.retract(equations.solve(kRoughTolerance, nobody, steps));
    follow(on_lasers, problem);
    const double change = difference_in_ranges(before, problem.intrinsics, problem);
    is_known_wrong = is_known_wrong || change > kNotableInRanges;
    if (round == kMostRounds || !is_known_wrong || change < kSettledInRanges) {
      problem.belief.shared += equations.evidence_on_shared(problem);
      problem.belief.lasers += on_lasers;
      return;
    }
    adapt_noise(problem);
  }
}

void calibrate_lasers(BatchProblem& problem, const Heartbeat& heartbeat) {
  constexpr int kRounds = 2;
  Evidence on_lasers;
  for (int round = 0; round < kRounds; ++round) {
    on_lasers = BatchPlaneFactors(problem, associate(problem, heartbeat)).evidence_on_lasers();
    follow(on_lasers, problem);
  }
  problem.belief.lasers += on_lasers;
}

SolveSummary solve(BatchProblem& problem, Association first,
                   const std::function<void(double)>& watch, bool learns) {
  const InertialState online = problem.inertial;
  std::optional<IntrinsicsBelief> learnt;
  if (!learns) {
    learnt = problem.belief;
    hold_unproven(Evidence(), problem);
  }
  SolveSummary summary{.states = problem.layout().size()};
  const Heartbeat heartbeat = [&] { watch(summary.rounds / (kMaxRounds + 1.0)); };
  for (Association association = std::move(first);; association = associate(problem, heartbeat)) {
    summary.planes = association.planes.size();
    summary.members = association.members.size();
    Linearisation equations(problem, std::move(association), online, heartbeat);
    const StateVector step = equations.solve(kGradientTolerance, heartbeat, summary.steps);
    problem.retract(step);
    adapt_noise(problem);
    if (++summary.rounds < kMaxRounds && move_in_ranges(problem, step) >= kConvergedInRanges)
      continue;
    if (!learnt) {
      const Evidence evidence = equations.evidence_on_shared(problem);
      (learnt = problem.belief)->shared += evidence;
      // Left free, they would only add their noise to the poses.
      if (hold_unproven(evidence, problem)) continue;
    }
    problem.belief = *learnt;
    equations.find_covariances(problem);
    return summary;
  }
}

}  // namespace lissom::adjustment
