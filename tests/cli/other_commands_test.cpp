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

TEST_F(Program, InfoKnowsAResultThatHoldsExports) {
  prepare("simulate -o in --seconds 1");
  prepare("run in -o out");
  const std::string before = lissom("info out").out;
  for (const std::string name : {"a.pcd", "b.pcd", "c.las"}) prepare("export out -o out/" + name);
  EXPECT_EQ(lissom("info out").out, before);
}

TEST_F(Program, ExportsTheTrajectoryOfAResultWithoutAMap) {
  prepare("simulate -o in --seconds 1");
  prepare("run in -o out --no-map");
  prepare("export out -o poses.txt");
  EXPECT_EQ(std::ranges::count(contents_of(scratch / "poses.txt"), '\n'),
            std::ssize(read_poses(scratch / "out/trajectory.tum")));
}

TEST_F(Program, WarnsOfASettingThatOnlyLiveUses) {
  prepare("simulate -o in --seconds 1");
  const Outcome outcome = lissom("run in -o out --set live.checkpoint_s=9");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.err, HasSubstr("live.checkpoint_s=9 is only for `lissom live`"));
  EXPECT_THAT(lissom("run in -o none --resolution 2.01").err,
              ContainsRegex("cannot be 2.01[^0-9]"));
}

TEST_F(Program, KeepsAnyNameFromTheTerminalAndThePageInUtf8) {
  prepare("simulate -o in --seconds 1");
  std::filesystem::rename(scratch / "in", scratch / "caf\xE9\x1B[2J");
  EXPECT_THAT(lissom("info caf*").out, HasSubstr("café\\x1b[2J"));
  EXPECT_THAT(lissom("run caf* -o caf*").err, HasSubstr("café\\x1b[2J"));
  prepare("run caf* -o out");
  EXPECT_THAT(contents_of(scratch / "out/report.html"),
              AllOf(HasSubstr("café"), testing::Not(HasSubstr("caf\xE9"))));
}

TEST_F(Program, NamesTheLibraryThatAFormatLacks) {
  scratch.write("site.laz", "LASF" + std::string(400, '\x81'));
  scratch.write("site.e57", "ASTM-E57");
  scratch.write("walk.osf", "OSF");
  for (const auto& [file, library] :
       {std::pair{"site.laz", "lazrs"}, {"site.e57", "pye57"}, {"walk.osf", "ouster-sdk"}}) {
    const Outcome outcome =
        lissom(std::string("run -o out ") + file, "export LISSOM_PYTHON=./absent;");
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, AllOf(HasSubstr(file), HasSubstr(library), HasSubstr("`make`")));
  }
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
  EXPECT_GT(read_poses(scratch / "in/truth-imu.tum").back().world_from_body.translation.z(), 2.6);
}

TEST_F(Program, AnInterruptedSimulationLeavesNothing) {
  EXPECT_EQ(interrupt_lissom("simulate -o in --seconds 60", SIGINT).status, 130);
  EXPECT_FALSE(exists(scratch / "in"));
}

}  // namespace
}  // namespace lissom
