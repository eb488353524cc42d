#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>
#include <future>
#include <set>

#include "cli/result_files.hpp"
#include "cli/visits.hpp"
#include "common/stopwatch.hpp"
#include "output/write_lock.hpp"
#include "simulation/random.hpp"

namespace lissom {
namespace {

using simulation::Simulation;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class LostWork : public Visits {
 protected:
  [[nodiscard]] std::string report_of(const std::string& result) const {
    return contents_of(scratch / result / "report.json");
  }
  [[nodiscard]] double surfels_of(const std::string& result) const {
    return static_cast<double>(read_ply_positions(scratch / result / "map.ply").size());
  }
};

TEST_F(LostWork, OfTwoRunsIntoOneFolderOneIsRefusedOrComesAfter) {
  std::ignore = record("in", simulation::furnished_rooms(), brisk(1));
  prepare("run in -o alone --resolution 0.3");
  int refusals = 0;
  for (int round = 0; round < 50; ++round) {
    const bool is_forced = round % 2 == 1;
    if (!is_forced) std::filesystem::remove_all(scratch / "out");
    const auto run = [&](int delay_ms) {
      return lissom(fmt::format("run in -o out --resolution 0.3 {} 2>err{}",
                                is_forced ? "--force" : "", delay_ms % 2),
                    fmt::format("sleep {};", 1e-3 * delay_ms))
          .status;
    };
    auto other = std::async(std::launch::async, run, 2 * (round / 2) + 1);
    const std::multiset statuses{run(4), other.get()};
    ASSERT_THAT(statuses, ElementsAre(0, testing::AnyOf(2, is_forced ? 0 : 2)));
    refusals +=
        (contents_of(scratch / "err0") + contents_of(scratch / "err1")).find("another Lissom") !=
                std::string::npos
            ? 1
            : 0;
    ASSERT_EQ(names_in(scratch / "out"), names_in(scratch / "alone"));
    ASSERT_EQ(surfels_of("out"), surfels_of("alone"));
  }
  EXPECT_GT(refusals, 0);
}

TEST_F(LostWork, EveryCommandThatWritesIsRefusedWhileAnotherDoes) {
  std::ignore = map("in", simulation::furnished_rooms(), brisk(2));
  scratch.write("out/notes.txt", "mine");
  scratch.write("edits.toml", "");
  WriteLock lock;
  ASSERT_EQ(lock.take(scratch / "out", true), WriteLock::Outcome::kHeld);
  for (const std::string command : {"run in", "refine in in-map", "merge in-map",
                                    "edit in-map --edits edits.toml", "simulate", "live"}) {
    const Outcome outcome = lissom(command + " -o out --force");
#ifdef LISSOM_WITHOUT_LIVE
    if (command == "live") {
      EXPECT_THAT(outcome.err, HasSubstr("built without `live`"));
      continue;
    }
#endif
    EXPECT_EQ(outcome.status, 2) << command;
    EXPECT_THAT(outcome.err, HasSubstr("out is being written by another Lissom")) << command;
  }
  EXPECT_THAT(names_in(scratch / "out"), ElementsAre("notes.txt"));
}

TEST_F(LostWork, AnInterruptedRunLeavesAWholeResultAndIsSavedBesideIt) {
  std::ignore = record("in", simulation::furnished_rooms(), brisk(20));
  prepare("run in -o out --to 2");
  const auto before = files_in("out");
  for (const std::string beside : {"out-unfinished", "out-unfinished-2"}) {
    const Outcome outcome = interrupt_lissom("run in -o out --force", SIGINT);
    EXPECT_EQ(outcome.status, 130);
    EXPECT_THAT(outcome.err, HasSubstr("This one is in " + beside));
    EXPECT_THAT(report_of(beside), HasSubstr("interrupted"));
    EXPECT_TRUE(files_in("out") == before);
  }
}

TEST_F(LostWork, ARunThatIsKilledAgainAndAgainEndsAsAnUnbrokenOne) {
  simulation::Scenario scenario = brisk(70);
  scenario.scanner.warp_rad_m = 1e-4;
  const Simulation truth = record("in", simulation::ring_corridor(), scenario);
  const std::string run = "run in --resolution 0.1 --set run.checkpoint_s=1 -o ";
  const Stopwatch watch;
  prepare(run + "whole");
  const double whole_s = watch.seconds();
  const double unbroken_m = error_of("whole", truth).rms_m;

  simulation::Random random(1, simulation::Random::Stream::kWorld);
  int resumed = 0;
  for (int kills = 0; kills < 10 || exists(scratch / "out");) {
    // A timer in the shell kills the program that takes the shell's place.
    const std::string timer =
        fmt::format("(sleep {}; kill -9 $$) 2>/dev/null & ", whole_s * random.uniform(0.05, 0.3));
    const Outcome outcome = lissom(run + "out --resume", kills < 10 ? timer : "");
    if (outcome.status == -SIGKILL) {
      ++kills;
      if (exists(scratch / "out/checkpoint.lissom"))
        prepare("export out/checkpoint.lissom -o kept.ply --force");
      if (!exists(scratch / "out/report.json") || kills < 10) continue;
    }
    ASSERT_THAT(outcome.status, testing::AnyOf(0, -SIGKILL)) << outcome.err;
    resumed += report_of("out").find("went on from a checkpoint") != std::string::npos ? 1 : 0;
    EXPECT_LT(error_of("out", truth).rms_m, 1.2 * unbroken_m + 0.002);
    EXPECT_NEAR(surfels_of("out") / surfels_of("whole"), 1, 0.02);
    EXPECT_EQ(read_poses(scratch / "out/trajectory.tum").size(),
              read_poses(scratch / "whole/trajectory.tum").size());
    std::filesystem::remove_all(scratch / "out");
  }
  EXPECT_GT(resumed, 0);
  EXPECT_FALSE(exists(scratch / "whole/checkpoint.lissom"));
}

TEST_F(LostWork, AnInterruptedRunGoesOnOnlyWithItsOwnSettings) {
  const Simulation truth = record("in", simulation::furnished_rooms(), brisk(20));
  for (const std::string flag : {"--no-imu", "--no-map", "--no-loops"}) {
    SCOPED_TRACE(flag);
    const std::string run = "run in -o out --resolution 0.1 --set run.checkpoint_s=1 ";
    ASSERT_EQ(interrupt_lissom(run + flag, SIGINT).status, 130);
    const Outcome other = lissom(run + "--resume");
    EXPECT_EQ(other.status, 2);
    EXPECT_THAT(other.err, HasSubstr("enabled = false"));
    prepare(run + flag + " --resume");
    EXPECT_THAT(report_of("out"),
                AllOf(HasSubstr("went on from a checkpoint"), Not(HasSubstr("interrupted"))));
    EXPECT_LT(error_of("out", truth,
                       flag == "--no-imu" ? simulation::Body::kLidar : simulation::Body::kImu)
                  .rms_m,
              0.03);
    EXPECT_EQ(lissom(run + flag + " --resume").status, 2);  // It is whole now.
    std::filesystem::remove_all(scratch / "out");
  }
}

TEST_F(LostWork, AMergeThatIsStoppedSaysSoAndLeavesNothing) {
  std::ignore = map("a", simulation::furnished_rooms(), brisk(8));
  std::ignore = map("b", simulation::furnished_rooms(), brisk(8, 2));
  const std::string merge = "merge a-map b-map -o out";
  for (const char* signal : {"INT", "TERM"}) {
    for (const char* sign : {"out", "out/.lissom-partial/new/map.ply"}) {
      const Outcome outcome = lissom(
          merge,
          fmt::format("(while kill -0 $$ && ! test -e {}; do :; done; kill -{} $$) 2>/dev/null & ",
                      sign, signal));
      if (outcome.status == 0) std::filesystem::remove_all(scratch / "out");  // It was too late.
      if (outcome.status == 0 && sign != std::string("out")) continue;
      EXPECT_EQ(outcome.status, 130);
      EXPECT_THAT(outcome.err, HasSubstr("nterrupted"));
      EXPECT_FALSE(exists(scratch / "out"));
    }
  }
  const Outcome full = lissom(merge, "ulimit -f 64;");
  EXPECT_EQ(full.status, 1);
  EXPECT_THAT(full.err, HasSubstr("Free some space"));
  EXPECT_FALSE(exists(scratch / "out"));
}

TEST_F(LostWork, TheSameSecondsContinuedAreGivenOnce) {
  std::ignore = record("in", simulation::furnished_rooms(), brisk(14));
  prepare("run in -o first --to 10 --resolution 0.1");
  const std::string run = "run in -o out --from 4 --continue first --set run.checkpoint_s=1";
  ASSERT_EQ(interrupt_lissom(run, SIGINT).status, 130);
  prepare(run + " --resume");
  EXPECT_THAT(report_of("out"), HasSubstr("given once"));
  const std::vector<BodyState> poses = read_poses(scratch / "out/trajectory.tum");
  EXPECT_NEAR(poses.size(), 1.4 * read_poses(scratch / "first/trajectory.tum").size(), 10);
  EXPECT_THAT(contents_of(scratch / "out/states.csv"),
              AllOf(HasSubstr(",recording\n"), HasSubstr(",1\n"), testing::EndsWith(",2\n")));
}

TEST_F(LostWork, TwoWalksOnOneClockAreNamedAndCanBeExportedApart) {
  std::ignore = map("a", simulation::furnished_rooms(), brisk(10));
  simulation::Scenario slower = brisk(10, 2);
  slower.walk.speed_m_s = 1.5;
  const Simulation truth = map("b", simulation::furnished_rooms(), slower);
  prepare("merge a-map b-map -o out");
  EXPECT_THAT(report_of("out"), HasSubstr("clocks-overlap"));
  std::filesystem::create_directory(scratch / "one");
  for (const std::string only : {"2", "b"}) {
    prepare("export out -o one/trajectory.tum --force --only " + only);
    EXPECT_EQ(read_poses(scratch / "one/trajectory.tum").size(),
              read_poses(scratch / "b-map/trajectory.tum").size());
    EXPECT_LT(error_of("one", truth).rms_m, 0.02);
  }
  EXPECT_THAT(lissom("export out -o none.tum --only 3").err, HasSubstr("1 a, 2 b"));
  EXPECT_THAT(lissom("export out -o none.ply --only 1").err, StartsWith("error: --only is for"));
}

}  // namespace
}  // namespace lissom
