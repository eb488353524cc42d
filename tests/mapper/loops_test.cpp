#include <gtest/gtest.h>

#include "mapper/simulated_run.hpp"

namespace lissom {
namespace {

using simulation::ring_corridor;
using Source = LoopClosure::Source;

/// A brisk walk with a light, short-sighted scanner.
simulation::Scenario brisk(double duration_s, double warp_rad_m = 0) {
  return {.duration_s = duration_s,
          .walk = {.speed_m_s = 2},
          .scanner = {.firings = 450, .max_range_m = 15, .warp_rad_m = warp_rad_m}};
}

simulation::Scenario with_dropout(simulation::Scenario scenario, double from_s, double to_s) {
  scenario.scanner.dropout_from_s = from_s;
  scenario.scanner.dropout_to_s = to_s;
  return scenario;
}

/// How far apart the estimate has two instants, less how far apart they were.
double relative_error_m(const SimulatedRun& run, const std::vector<BodyState>& states,
                        double first_s, double second_s) {
  const auto at = [&](double time_s) {
    return *std::ranges::lower_bound(states, simulation::Simulation::stamp_at(time_s), {},
                                     &BodyState::stamp_ns);
  };
  const auto true_pose = [&](double time_s) {
    return run.truth.imu_state(at(time_s).stamp_ns).world_from_body;
  };
  return ((at(first_s).world_from_body.inverse() * at(second_s).world_from_body).translation -
          (true_pose(first_s).inverse() * true_pose(second_s)).translation)
      .norm();
}

TEST(Loops, ClosesASmallDriftByOverlap) {
  const SimulatedRun run(ring_corridor(), brisk(70, 6e-5));
  ASSERT_EQ(run.summary.loops.size(), 1);
  EXPECT_EQ(run.summary.loops[0].source, Source::kOverlap);
  EXPECT_GT(relative_error_m(run, run.odometry, 5, 65), 0.1);
  EXPECT_LT(relative_error_m(run, run.trajectory, 5, 65), 0.02);
}

TEST(Loops, ClosesALargeDriftByPlaceRecognition) {
  const SimulatedRun run(ring_corridor(160), brisk(92, 4e-4));
  ASSERT_FALSE(run.summary.loops.empty());
  EXPECT_EQ(run.summary.loops[0].source, Source::kPlace);
  EXPECT_GT(relative_error_m(run, run.odometry, 8, 88), 2);
  EXPECT_LT(relative_error_m(run, run.trajectory, 8, 88), 0.03);
  EXPECT_LT(run.error.tilt_deg, 0.5);
  EXPECT_EQ(run.warning_with("doubled"), "");
}

TEST(Loops, ClosesWithoutAnImuAndWithSweepsMissing) {
  const auto drop = [count = 0](Sweep& sweep) mutable {
    if (++count % 5 == 0) sweep.returns.clear();
  };
  simulation::Scenario scenario = brisk(55, 1e-4);
  scenario.walk.sway = 0.3;
  const SimulatedRun run(ring_corridor(90), scenario, Rig{}, drop);
  EXPECT_FALSE(run.summary.loops.empty());
  EXPECT_LT(run.error.worst_m, 0.1);
}

TEST(Loops, ClosesADriftOfSeveralPercent) {
  const SimulatedRun run(ring_corridor(90), brisk(60, 1.2e-3));
  EXPECT_GT(relative_error_m(run, run.odometry, 8, 53), 1.5);
  EXPECT_LT(relative_error_m(run, run.trajectory, 8, 53), 0.1);
  EXPECT_EQ(run.warning_with("doubled"), "");
}

TEST(Loops, ClosesInTheLastPassWhatWasTooFarFetchedBefore) {
  const SimulatedRun run(ring_corridor(140), brisk(87, 1.4e-3));
  ASSERT_FALSE(run.summary.loops.empty());
  EXPECT_EQ(run.summary.loops.back().source, Source::kLastPass);
  EXPECT_GT(relative_error_m(run, run.odometry, 8, 78), 4);
  EXPECT_LT(relative_error_m(run, run.trajectory, 8, 78), 0.1);
  EXPECT_EQ(run.warning_with("doubled"), "");
}

TEST(Loops, ShrinkTheCovariancesRoundTheLoopAndAfterIt) {
  const auto sigma_m = [](const std::vector<BodyState>& states, double time_s) {
    return std::sqrt(std::ranges::lower_bound(states, simulation::Simulation::stamp_at(time_s), {},
                                              &BodyState::stamp_ns)
                         ->covariance.topLeftCorner<3, 3>()
                         .trace());
  };
  simulation::Scenario scenario = brisk(70);
  scenario.scanner.max_range_m = 10;
  const SimulatedRun run(simulation::bare_corridor(50), scenario);
  ASSERT_FALSE(run.summary.loops.empty());
  const double closed_s = simulation::Simulation::time_at(run.summary.loops[0].stamp_ns);
  EXPECT_LT(sigma_m(run.trajectory, 32), sigma_m(run.odometry, 32));
  EXPECT_LT(sigma_m(run.trajectory, closed_s - 0.5), sigma_m(run.odometry, closed_s - 0.5) / 5);
  EXPECT_LT(sigma_m(run.trajectory, 69), sigma_m(run.odometry, closed_s - 0.5) / 5);
  EXPECT_GT(sigma_m(run.trajectory, 32), 5 * sigma_m(run.trajectory, 69));
}

TEST(Loops, FindThePlaceAfterADropoutInABuildingThatLooksTheSameWhenTurned) {
  simulation::Scenario scenario = with_dropout(brisk(75), 14, 34);
  scenario.walk.sway = 0.3;
  for (const bool has_imu : {true, false}) {
    const SimulatedRun run(simulation::two_blocks({.is_repetitive = true}), scenario,
                           has_imu ? std::nullopt : std::optional(Rig{}));
    EXPECT_FALSE(run.summary.lost);
    EXPECT_LT(run.error.worst_m, 0.1);
  }
}

TEST(Loops, AddsHardlyANodeWhenThePlaceIsWalkedAgain) {
  using simulation::Simulation;
  constexpr double kLapS = 45;
  Simulation source(ring_corridor(90), brisk(3 * kLapS, 1e-4));
  Settings settings;
  settings.map.enabled = false;
  Mapper mapper(settings, source.rig());
  std::size_t after_first_lap = 0;
  while (auto measurement = source.next()) {
    const auto* sweep = std::get_if<Sweep>(&*measurement);
    const bool first_lap = sweep != nullptr && Simulation::time_at(sweep->stamp_ns) < 1.3 * kLapS;
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
    if (first_lap) after_first_lap = mapper.status().submaps;
  }
  EXPECT_GT(after_first_lap, 20);
  EXPECT_LE(mapper.status().submaps, after_first_lap + 2);
  EXPECT_EQ(mapper.status().loops.size(), 1);
}

TEST(Loops, ClosesTheDriftOfAReturnThroughABareCorridor) {
  // How far one seed drifts differs from processor to processor.
  double most_drift_m = 0;
  for (const std::uint32_t seed : {5, 6, 9}) {
    simulation::Scenario scenario = brisk(70);
    scenario.seed = seed;
    scenario.scanner.max_range_m = 10;
    scenario.imu.accel_bias_walk = 2e-3;
    const SimulatedRun run(simulation::bare_corridor(50), scenario);
    most_drift_m = std::max(most_drift_m, relative_error_m(run, run.odometry, 1, 66));
    EXPECT_LT(relative_error_m(run, run.trajectory, 1, 66), 0.02);
    for (std::size_t i = 1; i < run.trajectory.size(); ++i) {
      const auto place = [&](std::size_t at) {
        return run.trajectory[at].world_from_body.translation;
      };
      ASSERT_LT((place(i) - place(i - 1)).norm(), 0.25) << "a leap at pose " << i;
    }
  }
  EXPECT_GT(most_drift_m, 0.3);
}

TEST(Loops, KeepsIdenticalStoreysApart) {
  const SimulatedRun run(simulation::twin_storeys(), brisk(80, 1e-4));
  EXPECT_LT(run.error.worst_m, 0.15);
  EXPECT_EQ(run.warning_with("doubled"), "");
  for (const LoopClosure& closure : run.summary.loops) EXPECT_LT(closure.correction_m, 0.3);
}

TEST(Loops, DoesNotJoinALostRigToTheWrongOneOfTwoStoreys) {
  // It is lost on the lower storey, and resumes on the upper, which it has never seen.
  const SimulatedRun run(simulation::twin_storeys(40), with_dropout(brisk(48), 19, 36));
  EXPECT_TRUE(run.summary.loops.empty());
  EXPECT_TRUE(run.summary.lost);
}

TEST(Loops, RelocalisesFromTheOppositeHeading) {
  // The dropout hides the turn at the far end.
  const SimulatedRun run(simulation::twin_storeys(), with_dropout(brisk(75), 33, 52));
  EXPECT_FALSE(run.summary.lost);
  EXPECT_NE(run.warning_with("found its place"), "");
  EXPECT_LT(relative_error_m(run, run.trajectory, 8, 72), 0.05);
  EXPECT_LT(run.worst_error_m(0, 32), 0.02);
}

TEST(Loops, SavesSegmentsThatNeverJoinApartFromEachOther) {
  const SimulatedRun run(ring_corridor(240), with_dropout(brisk(45), 10, 35));
  EXPECT_TRUE(run.summary.lost);
  EXPECT_NE(run.warning_with("in 2 pieces"), "");
  EXPECT_NEAR(run.end_s(), 45, 0.2);
  std::array<Eigen::AlignedBox3d, 2> segments;
  for (const BodyState& state : run.trajectory) {
    segments[state.stamp_ns < simulation::Simulation::stamp_at(30) ? 0 : 1].extend(
        state.world_from_body.translation);
  }
  EXPECT_GT(segments[0].exteriorDistance(segments[1]), 10);
  EXPECT_LT(relative_error_m(run, run.trajectory, 38, 44), 0.05);
}

}  // namespace
}  // namespace lissom
