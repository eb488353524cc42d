#include <gtest/gtest.h>

#include "mapper/simulated_run.hpp"

namespace lissom {
namespace {

using simulation::furnished_rooms;
using simulation::ScannerKind;

class TimeOffsetTest : public testing::TestWithParam<double> {};

TEST_P(TimeOffsetTest, IsFoundToAMillisecond) {
  for (const double rest_s : {0, 1}) {
    const SimulatedRun run(
        furnished_rooms(),
        {.duration_s = 8, .walk = {.rest_s = rest_s}, .imu = {.time_offset_s = GetParam()}});
    EXPECT_NEAR(run.summary.calibration.imu_lag_s, GetParam(), 0.001);
    EXPECT_LT(run.error.rms_m, 0.005);
  }
}

INSTANTIATE_TEST_SUITE_P(LateAndEarly, TimeOffsetTest, testing::Values(0.1, -0.1));
INSTANTIATE_TEST_SUITE_P(OnAnotherClock, TimeOffsetTest, testing::Values(0.5, -0.5));

TEST(SweepStamps, ThatAreAmbiguousAreDecidedByTheImu) {
  for (const auto& [late_ns, rest_s] :
       {std::pair(0, 1.0), {100'000'000, 1.0}, {100'000'000, 7.0}}) {
    const simulation::Scenario scenario{.duration_s = rest_s + 5, .walk = {.rest_s = rest_s}};
    const SimulatedRun run(furnished_rooms(), scenario,
                           Rig{true, scenario.imu_from_lidar, false, 0.1},
                           [by_ns = late_ns](Sweep& sweep) { sweep.stamp_ns += by_ns; });
    EXPECT_LT(run.error.rms_m, 0.005);
    EXPECT_NEAR(run.summary.calibration.imu_lag_s, 0, 0.002);
    EXPECT_EQ(run.summary.warnings.size(), late_ns == 0 ? 0 : 1);
  }
}

const Pose kOddExtrinsics{exp_rotation({2.5, -0.7, 1.1}), {0.15, -0.1, 0.2}};

TEST(Extrinsics, AreFoundFromTheMotion) {
  const SimulatedRun run(furnished_rooms(), {.duration_s = 15, .imu_from_lidar = kOddExtrinsics},
                         Rig{.has_imu = true});
  EXPECT_LT(run.extrinsics_error_deg(), 0.2);
  EXPECT_LT(run.extrinsics_error_m(), 0.02);
  ASSERT_EQ(run.summary.notes.size(), 1);
  EXPECT_NE(run.summary.notes[0].find("mounting is not given"), std::string::npos);
}

TEST(Extrinsics, AreFoundAfterALongRest) {
  const SimulatedRun run(furnished_rooms(), {.duration_s = 22, .walk = {.rest_s = 10}},
                         Rig{.has_imu = true});
  EXPECT_LT(run.extrinsics_error_deg(), 0.2);
  EXPECT_LT(run.error.rms_m, 0.01);
}

TEST(Extrinsics, AreFoundForASpinningLineScanner) {
  const SimulatedRun run(furnished_rooms(),
                         {.duration_s = 15,
                          .scanner = {.kind = ScannerKind::kSpinningLine},
                          .imu_from_lidar = kOddExtrinsics},
                         Rig{.has_imu = true});
  EXPECT_LT(run.extrinsics_error_deg(), 0.3);
  EXPECT_LT(run.error.rms_m, 0.02);
}

TEST(Extrinsics, ThatAreGuessedGetAWarningUnlessTheMotionConfirmsThem) {
  for (const double rest_s : {0, 4}) {
    const simulation::Scenario scenario{.duration_s = 4, .walk = {.rest_s = rest_s}};
    const SimulatedRun run(furnished_rooms(), scenario, Rig{true, scenario.imu_from_lidar, true});
    EXPECT_EQ(run.warning_with("did not confirm").empty(), rest_s == 0);
  }
}

TEST(Extrinsics, ThatAreGivenWronglyAreReplaced) {
  const SimulatedRun run(furnished_rooms(), {.duration_s = 12}, Rig{true, kOddExtrinsics});
  EXPECT_LT(run.extrinsics_error_deg(), 0.2);
  EXPECT_LT(run.error.rms_m, 0.01);
  EXPECT_NE(run.warning_with("degrees off"), "");
}

TEST(Extrinsics, WhoseLeverArmIsGivenWronglyAreCorrected) {
  Pose given = simulation::Scenario{}.imu_from_lidar;
  given.translation.x() += 0.5;
  const SimulatedRun run(furnished_rooms(), {.duration_s = 15}, Rig{true, given});
  EXPECT_LT(run.extrinsics_error_m(), 0.05);
  EXPECT_NE(run.warning_with("given mounting is 0."), "");
}

}  // namespace
}  // namespace lissom
