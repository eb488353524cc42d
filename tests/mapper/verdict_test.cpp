#include <gmock/gmock.h>

#include "mapper/simulated_run.hpp"

namespace lissom {
namespace {

using simulation::furnished_rooms;
using simulation::ring_corridor;
using simulation::Scenario;
using simulation::Simulation;
using simulation::SweepTimes;
using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

Scenario sparse_walk(double duration_s) {
  return {.duration_s = duration_s, .scanner = {.firings = 450}};
}

auto is_candid() {
  return AllOf(testing::Gt(0.25), testing::Lt(3));
}

TEST(Verdict, IsGoodForAWornRigWhoseExpectedErrorIsTrue) {
  Scenario scenario = sparse_walk(25);
  scenario.scanner.wear = scenario.imu.wear = 1.5;
  const SimulatedRun run(ring_corridor(), scenario);
  EXPECT_EQ(run.summary.verdict, Verdict::kGood);
  EXPECT_THAT(run.codes(), IsEmpty());
  EXPECT_THAT(run.overclaim(), is_candid());
}

TEST(Verdict, ExpectsMoreErrorOfANoisyScannerOnStairs) {
  Scenario scenario = sparse_walk(30);
  scenario.scanner.range_noise_m = 0.02;
  scenario.scanner.wear = 1.5;
  const SimulatedRun run(simulation::stairwell(), scenario);
  EXPECT_GT(run.summary.accuracy.trajectory_m, 0.015);
  EXPECT_THAT(run.overclaim(), is_candid());
}

TEST(Verdict, IsBadForABareCorridorWithoutAnImu) {
  Scenario scenario = sparse_walk(30);
  scenario.scanner.max_range_m = 8;
  const SimulatedRun run(simulation::bare_corridor(), scenario, Rig{});
  EXPECT_EQ(run.summary.verdict, Verdict::kBad);
  EXPECT_NE(run.warning_with("hardly fix the position along"), "");
}

TEST(Verdict, IsBadForSweepsThatAreAlreadyPlacedInAWorldFrame) {
  Scenario scenario = sparse_walk(20);
  scenario.scanner.times = SweepTimes::kInstant;
  const Simulation truth(ring_corridor(), scenario);
  const SimulatedRun run(ring_corridor(), scenario, Rig{}, [&](Sweep& sweep) {
    const Pose pose = truth.lidar_state(sweep.stamp_ns).world_from_body;
    for (LidarReturn& echo : sweep.returns) {
      echo = {(pose * Vector3(echo.position.cast<double>())).cast<float>()};
    }
  });
  EXPECT_EQ(run.summary.verdict, Verdict::kBad);
  EXPECT_THAT(run.codes(), Contains("clouds-in-world-frame"));
}

TEST(Verdict, IsBadForFramesThatAreTooFarApartToTrack) {
  Scenario scenario = sparse_walk(60);
  scenario.scanner.keep_every = 60;
  EXPECT_EQ(SimulatedRun(ring_corridor(), scenario, Rig{}).summary.verdict, Verdict::kBad);
}

TEST(Verdict, IsBadForPickedFramesThatPassForConsecutiveOnes) {
  Scenario scenario = sparse_walk(90);
  scenario.scanner.keep_every = 90;
  const SimulatedRun run(simulation::yard({.edge_m = 60}), scenario, Rig{}, [](Sweep& sweep) {
    sweep.stamp_ns = Simulation::stamp_at(Simulation::time_at(sweep.stamp_ns) / 90);
  });
  EXPECT_EQ(run.summary.verdict, Verdict::kBad);
}

TEST(Verdict, NoticesALeapAlongAWallThatStillFits) {
  Scenario scenario = sparse_walk(14);
  scenario.leap = {12, -10};
  for (const bool has_imu : {true, false}) {
    const SimulatedRun run(simulation::yard({.is_hall = true}), scenario,
                           Rig{has_imu, scenario.imu_from_lidar});
    EXPECT_NEAR(run.lost_s(), 11.5, 0.6) << has_imu;
    EXPECT_LT(run.worst_error_m(0, 11), 0.02);
  }
}

TEST(MovingSurroundings, ALiftIsFollowedByTheImu) {
  Scenario scenario = sparse_walk(22);
  scenario.walk.rest_s = 17;
  scenario.ride = {7, 15, {0, 0, 6}};
  const SimulatedRun run(ring_corridor(), scenario);
  EXPECT_THAT(run.codes(), ElementsAre("moving-surroundings"));
  EXPECT_NEAR(run.trajectory.back().world_from_body.translation.z(), 6, 0.2);
  EXPECT_THAT(run.overclaim(), is_candid());
}

TEST(MovingSurroundings, ABusIsFollowedByTheImu) {
  Scenario scenario = sparse_walk(22);
  scenario.walk.rest_s = 17;
  scenario.ride = {7, 15, {15, 0, 0}};
  const SimulatedRun run(ring_corridor(), scenario);
  EXPECT_THAT(run.codes(), Contains("moving-surroundings"));
  EXPECT_LT(run.error.rms_m, 0.5);
}

TEST(MovingSurroundings, AWalkThroughATrainIsNamed) {
  Scenario scenario = sparse_walk(18);
  scenario.ride = {7, 15, {15, 0, 0}};
  const SimulatedRun run(ring_corridor(), scenario);
  EXPECT_THAT(run.codes(), Contains("moving-surroundings"));
  EXPECT_EQ(run.summary.verdict, Verdict::kBad);
}

TEST(WrongImu, IsMendedIfItIsLeftHanded) {
  Scenario scenario = sparse_walk(10);
  scenario.imu.signs = {1, -1, 1};
  const SimulatedRun run(furnished_rooms(), scenario);
  EXPECT_THAT(run.codes(), ElementsAre("imu-left-handed"));
  EXPECT_TRUE(run.summary.used_imu);
  EXPECT_LT(run.error.rms_m, 0.005);
}

TEST(WrongImu, IsDroppedUnderASlowOrAFastMotor) {
  for (const double motor_rad_s : {0.4, 2.0}) {
    Scenario scenario = sparse_walk(8);
    scenario.scanner.motor_rad_s = motor_rad_s;
    const SimulatedRun run(furnished_rooms(), scenario);
    EXPECT_THAT(run.codes(), ElementsAre("imu-contradicts")) << motor_rad_s;
    EXPECT_FALSE(run.summary.used_imu);
    EXPECT_LT(run.error.rms_m, 0.02);
  }
}

TEST(WrongImu, HasItsDriftingClockFollowed) {
  Scenario scenario = sparse_walk(25);
  scenario.imu.clock_drift = 1e-3;
  const SimulatedRun run(furnished_rooms(), scenario);
  EXPECT_NEAR(run.summary.calibration.imu_lag_drift, 1e-3, 1e-4);
  EXPECT_LT(run.error.rms_m, 0.003);
}

TEST(OddScanner, HasItsTimesIgnoredIfItsSweepsAreOfOneInstant) {
  for (const SweepTimes times : {SweepTimes::kDeskewed, SweepTimes::kInstant}) {
    Scenario scenario = sparse_walk(12);
    scenario.scanner.times = times;
    const SimulatedRun run(furnished_rooms(), scenario);
    EXPECT_THAT(run.codes(), ElementsAre("already-deskewed"));
    EXPECT_LT(run.worst_error_m(6, 12), 0.01);
  }
}

TEST(OddScanner, IsTrackedInItsPlaneIfItHasOneBeam) {
  const Scenario scenario{
      .duration_s = 12, .walk = {.sway = 0}, .scanner = {.beams = 1}, .imu_from_lidar = {}};
  const SimulatedRun run(furnished_rooms(), scenario, Rig{});
  EXPECT_EQ(run.summary.verdict, Verdict::kGood);
  EXPECT_LT(run.error.worst_m, 0.02);
}

}  // namespace
}  // namespace lissom
