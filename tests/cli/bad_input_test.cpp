#include <gmock/gmock.h>

#include "cli/program.hpp"
#include "cli/result_files.hpp"
#include "recording/writers/containers.hpp"

namespace lissom {
namespace {

/// Has a good recording in "in", and an earlier result in "out".
class BadInput : public Program {
 protected:
  void SetUp() override {
    prepare("simulate -o in --seconds 2");
    scratch.write("out/map.ply", "earlier map");
    scratch.write("out/report.json", "earlier report");
  }

  /// The command must end with `status` and an error that has `words`, and leave "out" as it was.
  void expect_refusal(const std::string& arguments, int status,
                      const std::vector<std::string>& words, const std::string& before = "") const {
    SCOPED_TRACE(arguments);
    const auto earlier = files_in("out");
    const Outcome outcome = lissom(arguments, before);
    EXPECT_EQ(outcome.status, status);
    EXPECT_EQ(outcome.out, "");
    const std::size_t error = outcome.err.find("error: ");
    ASSERT_NE(error, std::string::npos) << outcome.err;
    for (const std::string& word : words) {
      EXPECT_THAT(outcome.err.substr(error), testing::HasSubstr(word));
    }
    EXPECT_TRUE(files_in("out") == earlier);
  }
};

TEST_F(BadInput, AMissingEmptyOrForeignFileIsNamed) {
  scratch.write("empty.bag", "");
  scratch.write("letter.bag", "Dear reader, this is no recording.\n");
  for (const std::string name : {"absent.bag", "empty.bag", "letter.bag"}) {
    expect_refusal("run " + name + " -o out --force", 1, {name});
    expect_refusal("info " + name, 1, {name});
  }
}

TEST_F(BadInput, ARecordingWithoutALidarIsDescribedButNotMapped) {
  scratch.write("imu.bag", writers::ros1_bag({writers::imu_event(writers::at(0))}));
  expect_refusal("run imu.bag -o out --force", 1, {"imu.bag", "no LiDAR", "/imu"});
  EXPECT_EQ(lissom("info imu.bag --json").status, 0);
}

TEST_F(BadInput, ALidarThatIsNotThereIsAnsweredWithThoseThatAre) {
  std::vector<writers::Event> events = writers::walk(3);
  events.push_back(writers::cloud_event(writers::timed_ring(), writers::at(1), writers::at(1.1)));
  events.back().topic = "/rear";
  scratch.write("two.bag", writers::ros1_bag(events));
  expect_refusal("run two.bag -o out --force --set lidar.topic=/side", 2, {"/side", "/rear"});
  EXPECT_THAT(lissom("info two.bag --json --set lidar.topic=/rear").out,
              testing::HasSubstr(R"("sweeps": 1,)"));
}

TEST_F(BadInput, WhatCameBeforeAFailureToReadIsSaved) {
  // The damage must lie beyond the stretch that is probed when a recording is opened.
  prepare("simulate -o in --seconds 15 --force");
  const std::string imu = contents_of(scratch / "in/imu.csv");
  scratch.write("in/imu.csv", imu.substr(0, imu.size() * 9 / 10) + std::string(100'000, 'x'));
  const Outcome outcome = lissom("run in -o new");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, testing::HasSubstr("error: in/imu.csv, line"));
  EXPECT_THAT(contents_of(scratch / "new/report.json"), testing::HasSubstr("could not be read"));
  EXPECT_GT(read_poses(scratch / "new/trajectory.tum").size(), 30U);
  EXPECT_GT(read_ply_positions(scratch / "new/map.ply").size(), 10'000U);
}

TEST_F(BadInput, NoNewFolderIsLeftBehind) {
  expect_refusal("run absent.bag -o new/out", 1, {"absent.bag"});
  EXPECT_FALSE(exists(scratch / "new"));
}

TEST_F(BadInput, AWrongSettingIsNamedWithTheWayOut) {
  scratch.write("mine.toml", "[map]\nresolution_m = 'fine'\n");
  const std::string run = "run in -o out --force ";
  expect_refusal(run + "--set lidar.deskew=true", 2, {"lidar.deskew'", "mean lidar.deskewed?"});
  expect_refusal(run + "--resolution -1", 2, {"--resolution", "from 0.005 to 2"});
  expect_refusal(run + "--config mine.toml", 2, {"mine.toml, line 2", "map.resolution_m"});
  expect_refusal(run + "--config absent.toml", 2, {"absent.toml"});
  expect_refusal(run + "--from 2 --to 1", 2, {"--from", "--to"});
}

TEST_F(BadInput, AWrongCommandLinePointsToTheHelp) {
  expect_refusal("", 2, {"lissom --help"});
  expect_refusal("walk.bag", 2, {"'walk.bag' is not a command", "lissom run INPUT -o DIR"});
  expect_refusal("run in", 2, {"--output", "lissom run --help"});
  expect_refusal("run in -o ''", 2, {"--output"});
  expect_refusal("run in -o new --fast", 2, {"--fast"});
  expect_refusal("run in -o new --threads 0", 2, {"--threads"});
  expect_refusal("simulate -o new --seconds nan", 2, {"--seconds"});
  expect_refusal("simulate -o new --world moon", 2, {"moon", "stairwell"});
}

TEST_F(BadInput, AResultIsNotOverwrittenWithoutForce) {
  expect_refusal("run in -o out", 2, {"out", "--force"});
}

TEST_F(BadInput, AnOutputFolderThatCannotBeWrittenIsFoundBeforeTheInputIsRead) {
  expect_refusal("run absent.bag -o out/map.ply", 1, {"out/map.ply is a file", "-o"});
  expect_refusal("run absent.bag -o out/map.ply/below", 1, {"cannot write", "-o"});
}

TEST_F(BadInput, SaysSoWhenTheDiskCannotTakeWhatDoesNotFitInMemory) {
  expect_refusal("run in -o out --force --resolution 0.01 --max-memory 0.01", 1,
                 {"in out:", "Free some space, raise --max-memory"}, "ulimit -f 64;");
  expect_refusal("run in -o new --set map.scratch_folder=nowhere", 1,
                 {"nowhere", "scratch_folder"});
}

TEST_F(BadInput, AFullDiskLeavesTheEarlierResultAndNoScraps) {
  expect_refusal("run in -o out --force", 1, {"out/map.ply", "Free some space"}, "ulimit -f 64;");
  expect_refusal("config >/dev/full", 1, {"standard output"});
}

TEST_F(BadInput, SettingsThatLeaveNoReturnsSaveNothing) {
  expect_refusal("run in -o out --force --set lidar.min_range_m=90", 1,
                 {"no LiDAR return", "range"});
}

}  // namespace
}  // namespace lissom
