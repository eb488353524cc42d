#include <gmock/gmock.h>

#include <csignal>

#include "cli/program.hpp"
#include "cli/result_files.hpp"

namespace lissom {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;

TEST_F(Program, PrintsItsVersionAndHelp) {
  EXPECT_THAT(lissom("--version").out, testing::MatchesRegex("lissom [0-9]+.[0-9]+.[0-9]+\n"));
  EXPECT_THAT(lissom("--help").out, AllOf(HasSubstr("run"), HasSubstr("simulate")));
  const Outcome help = lissom("run --help");
  EXPECT_EQ(help.status, 0);
  EXPECT_THAT(help.out, HasSubstr("--resolution METRES"));
}

TEST_F(Program, InfoCountsWhatARecordingHolds) {
  prepare("simulate -o in --seconds 1");
  EXPECT_THAT(lissom("info in").out,
              AllOf(ContainsRegex("sweeps +10\n"), ContainsRegex("settings +in/lissom.toml\n")));
  EXPECT_THAT(lissom("info in --json").out,
              AllOf(HasSubstr(R"("points": 144000,)"), HasSubstr(R"("imu_samples": 201,)")));
}

TEST_F(Program, WhatConfigPrintsServesAsASettingsFile) {
  prepare("simulate -o in --seconds 1");
  prepare("config > all.toml");
  EXPECT_THAT(contents_of(scratch / "all.toml"), HasSubstr("[lidar]"));
  EXPECT_EQ(lissom("info in --config all.toml").status, 0);
}

TEST_F(Program, SimulateRepeatsItselfForOneSeedOnly) {
  prepare("simulate -o a --seconds 1 --seed 7");
  prepare("simulate -o b --seconds 1 --seed 7");
  prepare("simulate -o c --seconds 1 --seed 8");
  EXPECT_TRUE(files_in("a/scans") == files_in("b/scans"));
  EXPECT_FALSE(files_in("a/scans") == files_in("c/scans"));
}

TEST_F(Program, SimulateOverwritesOnlyWithForce) {
  prepare("simulate -o in --seconds 1");
  EXPECT_EQ(lissom("simulate -o in --seconds 9 --scanner line --world stairwell").status, 2);
  prepare("simulate -o in --seconds 9 --scanner line --world stairwell --force");
  EXPECT_EQ(names_in(scratch / "in/scans").size(), 9U * 40);
  // Carried 1.3 m above the half landing.
  EXPECT_GT(read_tum(scratch / "in/truth-imu.tum").back().world_from_body.translation.z(), 2.6);
}

TEST_F(Program, AnInterruptedSimulationLeavesNothing) {
  EXPECT_EQ(interrupt_lissom("simulate -o in --seconds 60", SIGINT).status, 130);
  EXPECT_FALSE(exists(scratch / "in"));
}

}  // namespace
}  // namespace lissom
