#include <gmock/gmock.h>

#include <csignal>

#include "cli/program.hpp"
#include "cli/result_files.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/simulation.hpp"

namespace lissom {
namespace {

using simulation::Body;
using simulation::Simulation;
using simulation::TrajectoryError;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

class Running : public Program {
 protected:
  /// Checks the result in "out" against the truth of `lissom simulate`'s default walk.
  void expect_true_result(Body body, double from_s, double to_s, std::size_t least_surfels,
                          double piece_radius_m = HUGE_VAL) const {
    const Simulation truth(simulation::furnished_rooms(), {});
    const auto is_apart = [&](const Vector3& point) { return point.norm() > piece_radius_m; };
    std::vector<BodyState> poses = read_poses(scratch / "out/trajectory.tum");
    std::erase_if(
        poses, [&](const BodyState& pose) { return is_apart(pose.world_from_body.translation); });
    ASSERT_GE(static_cast<double>(poses.size()), 10 * (to_s - from_s) - 2);
    EXPECT_NEAR(Simulation::time_at(poses.front().stamp_ns), from_s, 0.15);
    EXPECT_NEAR(Simulation::time_at(poses.back().stamp_ns), to_s, 0.15);
    EXPECT_LT(poses.front().world_from_body.translation.norm(), 1e-5);

    const TrajectoryError error = compare_with_truth(poses, truth, body);
    EXPECT_LT(error.rms_m, 0.015);
    if (body == Body::kImu) {
      EXPECT_LT(error.tilt_deg, 0.6);  // The accelerometer's bias alone would give 0.4.
    }

    std::vector<Vector3> surfels = read_ply_positions(scratch / "out/map.ply");
    std::erase_if(surfels, is_apart);
    ASSERT_GT(surfels.size(), least_surfels);
    double sum_m = 0;
    for (const Vector3& surfel : surfels) {
      sum_m += truth.distance_to_surface_m(error.truth_from_estimate * surfel);
    }
    EXPECT_LT(sum_m / static_cast<double>(surfels.size()), 0.009);
  }
};

TEST_F(Running, MapsAMultiBeamWalkAsItTrulyWas) {
  prepare("simulate -o in --seconds 12");
  const Outcome outcome = lissom("run in -o out");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.out, "");
  EXPECT_THAT(outcome.err,
              AllOf(HasSubstr("Saved"), HasSubstr("Verdict: Good"), Not(HasSubstr("warning")),
                    Not(HasSubstr("\r")), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(names_in(scratch / "out"),
              ElementsAre("calibration.toml", "map.lissom", "map.ply", "odometry.tum",
                          "report.html", "report.json", "states.csv", "trajectory.tum"));
  EXPECT_THAT(contents_of(scratch / "out/report.json"),
              AllOf(HasSubstr(R"("body_frame": "imu")"), HasSubstr(R"("sweeps": 120,)"),
                    HasSubstr(R"("points": 1728000,)")));  // Every beam returns: 120 × 900 × 16.
  expect_true_result(Body::kImu, 0, 12, 100'000);
}

TEST_F(Running, SavesAMapThatIsDescribedAndExported) {
  prepare("simulate -o in --seconds 3");
  prepare("run in -o out");
  const std::size_t surfels = read_ply_positions(scratch / "out/map.ply").size();
  EXPECT_THAT(lissom("info out/map.lissom --json").out,
              HasSubstr("\"surfels\": " + std::to_string(surfels)));
  prepare("export out -o again.tum");
  EXPECT_EQ(contents_of(scratch / "again.tum"), contents_of(scratch / "out/trajectory.tum"));
  prepare("export out/map.lissom -o out/map.ply --force");
  expect_true_result(Body::kImu, 0, 3, surfels - 1);
  EXPECT_EQ(lissom("export out -o out/map.ply").status, 2);
  EXPECT_EQ(lissom("export in -o other.ply").status, 1);
}

TEST_F(Running, MapsALineScannersWalkAsItTrulyWas) {
  prepare("simulate -o in --seconds 12 --scanner line");
  prepare("run in -o out");
  expect_true_result(Body::kImu, 0, 12, 30'000);
}

TEST_F(Running, MapsAChosenStretchWithoutTheImu) {
  prepare("simulate -o in --seconds 6");
  prepare("run in -o out --no-imu --no-loops --no-colour --from 0.5 --to 5 --resolution 0.05");
  EXPECT_THAT(contents_of(scratch / "out/report.json"),
              AllOf(HasSubstr(R"("body_frame": "lidar")"), HasSubstr(R"("resolution_m": 0.05)")));
  expect_true_result(Body::kLidar, 0.5, 5, 10'000);
}

TEST_F(Running, GivesTheSameBytesOnOneThreadAsOnTwoWithLittleMemory) {
  prepare("simulate -o in --seconds 5");
  prepare("run in -o one --threads 1");
  prepare("run in -o two --threads 2 --max-memory 0.01");
  for (const char* name :
       {"map.ply", "map.lissom", "trajectory.tum", "odometry.tum", "states.csv"}) {
    EXPECT_TRUE(contents_of(scratch / "one" / name) == contents_of(scratch / "two" / name)) << name;
  }
}

TEST_F(Running, TellsOfAMemoryLimitThatIsTooLowAtTheStartAndInTheReport) {
  prepare("simulate -o in --seconds 2");
  EXPECT_THAT(lissom("run in -o low --max-memory 0.01").err,
              HasSubstr("A memory limit of 0.01 GiB may be overrun"));
  EXPECT_THAT(contents_of(scratch / "low/report.json"),
              HasSubstr("more than the limit of 0.01 GiB"));
  EXPECT_THAT(lissom("run in -o enough --max-memory 1").err, Not(HasSubstr("limit of")));
  EXPECT_THAT(contents_of(scratch / "enough/report.json"), Not(HasSubstr("limit of")));
}

TEST_F(Running, SavesWhatIsMappedWhenInterrupted) {
  prepare("simulate -o in --seconds 20");
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    std::filesystem::remove_all(scratch / "out");
    const Outcome outcome = interrupt_lissom("run in -o out", signal);
    ASSERT_EQ(outcome.status, 130) << outcome.err;
    EXPECT_THAT(outcome.err, testing::ContainsRegex("x real time .* left"));
    EXPECT_THAT(contents_of(scratch / "out/report.json"), HasSubstr("interrupted"));
    const double end_s =
        Simulation::time_at(read_poses(scratch / "out/trajectory.tum").back().stamp_ns);
    EXPECT_THAT(end_s, AllOf(testing::Gt(4), testing::Lt(19)));
    expect_true_result(Body::kImu, 0, end_s, 30'000);
  }
}

TEST_F(Running, SavesWhatFollowsALossOfTrackingApartFromWhatCameBefore) {
  prepare("simulate -o in --seconds 8");
  prepare("simulate -o elsewhere --seconds 8 --world stairwell");
  for (int scan = 50; scan < 80; ++scan) {
    const std::string name = "scans/0000" + std::to_string(scan) + ".pcd";
    std::filesystem::rename(scratch / ("elsewhere/" + name), scratch / ("in/" + name));
  }
  const Outcome outcome = lissom("run in -o out --from 1");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, HasSubstr("Tracking was lost at 5.0 s"));
  EXPECT_THAT(outcome.err,
              testing::ContainsRegex("in 2 pieces.*What to do.*\nVerdict: Bad[^\n]*\n$"));
  expect_true_result(Body::kImu, 1, 5, 30'000, 12);
  for (const char* command : {"refine in out -o again --from 1", "merge out -o again"}) {
    EXPECT_EQ(lissom(std::string(command) + " --force").status, 3) << command;
    EXPECT_THAT(contents_of(scratch / "again/report.json"),
                AllOf(HasSubstr(R"("verdict": "bad")"), HasSubstr("Tracking was lost at 5.0 s")));
  }
}

TEST_F(Running, WithoutAMapLeavesNoStaleOneAndSparesOtherFiles) {
  prepare("simulate -o in --seconds 2");
  prepare("run in -o out");
  scratch.write("out/notes.txt", "mine");
  const Outcome outcome = lissom("run in -o out --no-map --force --quiet");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.err, "");
  EXPECT_THAT(names_in(scratch / "out"),
              ElementsAre("calibration.toml", "notes.txt", "odometry.tum", "report.html",
                          "report.json", "states.csv", "trajectory.tum"));
}

}  // namespace
}  // namespace lissom
