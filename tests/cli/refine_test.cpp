#include <gmock/gmock.h>

#include "cli/result_files.hpp"
#include "cli/visits.hpp"

namespace lissom {
namespace {

using simulation::Simulation;
using testing::HasSubstr;

class Refining : public Visits {};

TEST_F(Refining, LessensTheErrorAndLeavesTheOnlineResult) {
  simulation::Scenario noisy = brisk(35);
  noisy.scanner.range_noise_m = 0.025;
  const Simulation truth = map("in", simulation::ring_corridor(60), noisy);
  const auto before = files_in("in-map");
  prepare("refine in in-map -o out --resolution 0.08");

  EXPECT_LT(error_of("out", truth).rms_m, 0.8 * error_of("in-map", truth).rms_m);
  EXPECT_EQ(names_in(scratch / "out"), names_in(scratch / "in-map"));
  EXPECT_EQ(read_poses(scratch / "out/trajectory.tum").size(),
            read_poses(scratch / "in-map/trajectory.tum").size());
  // Both passes of the ring's first side are one layer.
  const auto count = [&](const char* file) {
    return static_cast<double>(read_ply_positions(scratch / file).size());
  };
  EXPECT_NEAR(count("out/map.ply") / count("in-map/map.ply"), 1, 0.03);
  EXPECT_EQ(lissom("refine in in-map -o in-map --force").status, 2);
  EXPECT_TRUE(files_in("in-map") == before);
}

TEST_F(Refining, GivesTheSameOnAnyNumberOfThreadsWithoutAnImuToo) {
  std::ignore = record("in", simulation::furnished_rooms(), brisk(6));
  prepare("run in -o online --no-imu --no-map");
  prepare("refine in online -o one --resolution 0.1 --threads 1");
  prepare("refine in online -o three --resolution 0.1 --threads 3");
  EXPECT_TRUE(contents_of(scratch / "one/map.ply") == contents_of(scratch / "three/map.ply"));
  EXPECT_EQ(contents_of(scratch / "one/states.csv"), contents_of(scratch / "three/states.csv"));
}

// The last pose of so short a walk is weakly held, and can decide a single comparison.
TEST_F(Refining, WithoutAnImuCutsTheErrorOverSeveralSeeds) {
  double online_m = 0;
  double refined_m = 0;
  for (const std::uint32_t seed : {1, 2, 3, 4}) {
    const std::string in = "in" + std::to_string(seed);
    const Simulation truth = record(in, simulation::furnished_rooms(), brisk(6, seed));
    prepare("run " + in + " -o online --no-imu --no-map --force");
    prepare("refine " + in + " online -o refined --resolution 0.2 --force");
    online_m += error_of("online", truth, simulation::Body::kLidar).rms_m;
    refined_m += error_of("refined", truth, simulation::Body::kLidar).rms_m;
  }
  EXPECT_LT(refined_m, 0.9 * online_m);
}

TEST_F(Refining, KeepsMapSegmentsApart) {
  simulation::Scenario broken = brisk(36);
  broken.scanner.dropout_from_s = 6;
  broken.scanner.dropout_to_s = 30;
  std::ignore = record("in", simulation::ring_corridor(), broken);
  ASSERT_EQ(lissom("run in -o online --no-imu --no-map").status, 3);
  const Outcome outcome = lissom("refine in online -o out --resolution 0.1");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, HasSubstr("2 pieces"));
  for (const char* result : {"online", "out"}) {
    const std::string report = contents_of(scratch / result / "report.json");
    EXPECT_THAT(report, HasSubstr("\"pieces\": 2"));
    EXPECT_THAT(report,
                testing::ContainsRegex("\"restarts\": .\n *17000000(29\\.9|30\\.)[0-9]*\n"));
  }
}

TEST_F(Refining, RefusesAResultThatIsNotTheRecordings) {
  std::ignore = record("in", simulation::furnished_rooms(), brisk(6));
  std::ignore = record("other", simulation::stairwell(), brisk(6, 2));
  prepare("run other -o online --no-map");
  const Outcome foreign = lissom("refine in online -o out");
  EXPECT_EQ(foreign.status, 1);
  EXPECT_THAT(foreign.err, HasSubstr("online is not a result of in"));

  std::string report = contents_of(scratch / "online/report.json");
  scratch.write("online/report.json", report.replace(report.find("\"imu\""), 5, "null"));
  EXPECT_THAT(lissom("refine other online -o out").err, HasSubstr("body_frame is neither"));
  scratch.write("online/trajectory.tum", "1700000000.1 0 0\n");
  EXPECT_THAT(lissom("refine other online -o out").err, HasSubstr("trajectory.tum"));
  EXPECT_THAT(lissom("refine other in -o out").err, HasSubstr("there is no such file"));
  EXPECT_EQ(lissom("refine other -o out").status, 2);
  EXPECT_FALSE(std::filesystem::exists(scratch / "out"));
}

}  // namespace
}  // namespace lissom
