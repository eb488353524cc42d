#include "loops/drift_gate.hpp"

#include <gtest/gtest.h>

#include <random>

#include "loops/chains.hpp"
#include "loops/closure_gains.hpp"
#include "loops/loop_factors.hpp"
#include "loops/posed_scans.hpp"

namespace lissom::loops {
namespace {

constexpr PoseMargin kFineMargin{0.01, 0.001};

/// From the last node.
DriftGate gate_of(const DeformationGraph& graph) {
  const SubmapId last = graph.end() - 1;
  return {graph, {&last, 1}, graph};
}

bool admits(const DeformationGraph& graph, const Pose& correction, double widening = 1) {
  return gate_of(graph).test(0, widening, kFineMargin).admits(correction);
}

TEST(DriftGate, HasTheDistributionOfChiSquaredForRandomDrift) {
  constexpr int kSteps = 40;
  constexpr int kTrials = 300;
  const std::vector<Pose> truth = arc(kSteps, {0, 0, 0.15});
  const PoseVariance of_step = kUsualDriftPerM * kSpacingM;
  const Pose half_step = translation(kSpacingM / 2, 0, 0);
  std::mt19937 random(1);
  const auto noise = [&](double variance) {
    std::normal_distribution normal(0.0, std::sqrt(variance));
    return Vector3(normal(random), normal(random), normal(random));
  };
  double sum = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    std::vector<Pose> drifted(1);
    for (int i = 0; i < kSteps; ++i) {
      const Pose error{exp_rotation(noise(of_step.rotation_rad2)), noise(of_step.translation_m2)};
      drifted.push_back(drifted.back() * half_step * error * half_step.inverse() *
                        truth[i].inverse() * truth[i + 1]);
    }
    sum += gate_of(chain_along(drifted))
               .test(0, 1, {1e-4, 1e-5})
               .squared_distance(truth.back() * drifted.back().inverse());
  }
  EXPECT_NEAR(sum / kTrials, 6, 0.6);  // Three standard errors.
}

TEST(DriftGate, BoundsTheReachClosely) {
  for (const double turn_rad : {0.0, 0.05, 0.15}) {
    const DeformationGraph graph = chain_along(arc(60, {0, 0.02, turn_rad}));
    DriftGate gate = gate_of(graph);
    gate.set_slips({Vector3(0.5, 0, 0.1).asDiagonal()});
    for (SubmapId id = 0; id + 1 < graph.end(); ++id) {
      EXPECT_GE(gate.reach_bound_m(id, 1), (1 - 1e-9) * gate.reach_m(id, 1)) << id;
      EXPECT_LT(gate.reach_bound_m(id, 1), 2 * gate.reach_m(id, 1)) << id;
    }
  }
}

TEST(DriftGate, WidensWithThePathBetweenTheVisits) {
  const Pose aside = translation(0, 1, 0);
  EXPECT_FALSE(admits(chain_along(arc(8)), aside));
  EXPECT_TRUE(admits(chain_along(arc(75)), aside));
  // Drifts of 5 % and of 60 %.
  EXPECT_FALSE(admits(chain_along(arc(75)), translation(0, 15, 0)));
  EXPECT_TRUE(admits(chain_along(arc(75)), translation(0, 15, 0), kFaultyDrift));
  EXPECT_FALSE(admits(chain_along(arc(75)), translation(0, 180, 0), 1000));
}

TEST(DriftGate, IsWideAlongATunnelAndNowhereElse) {
  DeformationGraph graph = chain_along(arc(8));
  EXPECT_FALSE(admits(graph, translation(2, 0, 0)));
  graph.soften(graph.edge(3, 4)->factor, slip_along_x(1));
  EXPECT_TRUE(admits(graph, translation(2, 0, 0)));
  EXPECT_FALSE(admits(graph, translation(0, 2, 0)));
  EXPECT_FALSE(admits(graph, translation(0, 0, 2)));
}

TEST(DriftGate, NarrowsOnceALoopOffersAShorterPath) {
  DeformationGraph graph = chain_along(arc(79, {0, 0, radians(4.5)}));
  EXPECT_TRUE(admits(graph, translation(0, 0, 1)));
  connect(graph, 1, 78);
  EXPECT_FALSE(admits(graph, translation(0, 0, 1)));
}

TEST(DriftGate, KeepsTheHeadingAndTheHeightAcrossAnOutageWhereverThePiecesLie) {
  DeformationGraph graph = chain_along(arc(3));
  graph.add({16, 0, 0}, kSpacingM, 4);
  Matrix6 reckoned = PoseVariance{0.01, 100}.matrix();
  reckoned(5, 5) = 0.1;
  connect(graph, 3, 4, reckoned, GraphFactor::Kind::kOutage);
  const Pose laid_out{exp_rotation({0, 0, 1}), {70, 20, 5}};
  graph.move(4, laid_out);
  const auto admits_from_reckoned = [&](const Pose& pose) {
    return admits(graph, pose * laid_out.inverse());
  };
  EXPECT_TRUE(admits_from_reckoned(translation(15, -20, 0.3)));
  EXPECT_FALSE(admits_from_reckoned(translation(0, 0, 3)));
  EXPECT_FALSE(admits_from_reckoned({exp_rotation({0, 0, radians(180)}), {28, 0, 0}}));
  EXPECT_FALSE(admits_from_reckoned(translation(100, 0, 0)));
}

TEST(DriftGate, LearnsTheDriftOfAFaultySensorFromAClosure) {
  DeformationGraph graph = chain_along(arc(75));
  learn_drift(graph, gate_of(graph), {translation(0, 0.1, 0), 0}, kFineMargin);
  EXPECT_NEAR(graph.drift_scale.value(), 1, 1e-9);
  EXPECT_FALSE(admits(graph, translation(0, 8, 0)));
  learn_drift(graph, gate_of(graph), {translation(0, 20, 0), 0}, kFineMargin);
  EXPECT_TRUE(admits(graph, translation(0, 8, 0)));
}

TEST(ClosureGains, MakeABrownianBridgeOfARandomWalk) {
  // With both ends of a walk of n steps pinned, the variance after k is (n − k) / n of what it was.
  constexpr int kSteps = 20;
  DeformationGraph graph = chain_along(arc(kSteps));
  graph.add({0, kSpacingM, 0}, kSpacingM, 0);
  connect(graph, 0, kSteps + 1);
  const std::vector<CovarianceGain> gains =
      closure_gains(graph, kSteps, 0, Vector3::Zero(), PoseVariance{1e-14, 1e-12}.matrix());
  for (const int step : {5, 10, 15}) {
    EXPECT_NEAR(std::pow(gains[step].position(0, 0), 2), 1 - step / 20.0, 1e-3);
  }
  EXPECT_LT(gains[kSteps].position.norm(), 0.01);
  // A branch that is no part of the loop learns nothing.
  EXPECT_TRUE(gains[kSteps + 1].position.isIdentity(1e-9));
}

TEST(CovarianceGain, ShrinksNothingBelowTheClosuresOwnError) {
  const CovarianceGain gain{Matrix3::Zero(), Matrix3::Zero(), {1e-6, 1e-4}};
  const Matrix6 large = gain.shrink(PoseVariance{1, 1}.matrix());
  EXPECT_TRUE(large.isApprox(PoseVariance{1e-6, 1e-4}.matrix()));
  const Matrix6 small = PoseVariance{1e-8, 1e-6}.matrix();
  EXPECT_TRUE(gain.shrink(small).isApprox(small));
}

}  // namespace
}  // namespace lissom::loops
