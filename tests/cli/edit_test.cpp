#include <gmock/gmock.h>

#include <algorithm>

#include "archive/saved_map.hpp"
#include "cli/result_files.hpp"
#include "cli/visits.hpp"
#include "support/old_map.hpp"

namespace lissom {
namespace {

using simulation::Simulation;
using testing::HasSubstr;

class Editing : public Visits {
 protected:
  /// A ring of 90 m that takes 45 s, and drifts by 0.4 m.
  Simulation record_ring() {
    simulation::Scenario scenario = brisk(58);
    scenario.scanner.warp_rad_m = 3e-4;
    scratch.write("apart.toml", "[[apart]]\nfirst_s = [0, 20]\nsecond_s = [30, 999]\n");
    scratch.write("join.toml", "[[join]]\ntimes_s = [6, 52]\n");
    return record("ring", simulation::ring_corridor(90), scenario);
  }

  [[nodiscard]] BodyState state_at(const std::string& result, double time_s) const {
    const std::vector<BodyState> states = SavedMap(scratch / result).trajectory();
    return *std::ranges::lower_bound(states, Simulation::stamp_at(time_s - 0.001), {},
                                     &BodyState::stamp_ns);
  }
  [[nodiscard]] double distance_m(const std::string& result, double first_s,
                                  double second_s) const {
    return (state_at(result, first_s).world_from_body.translation -
            state_at(result, second_s).world_from_body.translation)
        .norm();
  }
  /// How wrongly the result has the ring's two passes against each other.
  [[nodiscard]] double gap_m(const std::string& result, const Simulation& truth) const {
    const BodyState first = state_at(result, 7);
    const BodyState second = state_at(result, 52);
    const Pose wanted = truth.imu_state(first.stamp_ns).world_from_body.inverse() *
                        truth.imu_state(second.stamp_ns).world_from_body;
    return ((first.world_from_body.inverse() * second.world_from_body).translation -
            wanted.translation)
        .norm();
  }
};

TEST_F(Editing, KeepsALoopOpenAndClosesItFromRoughTimes) {
  const Simulation truth = record_ring();
  const Outcome open = lissom("run ring -o open --resolution 0.1 --edits apart.toml");
  EXPECT_EQ(open.status, 3);
  EXPECT_THAT(open.err, HasSubstr("walls are doubled"));
  EXPECT_GT(gap_m("open", truth), 0.3);
  EXPECT_EQ(lissom("merge open -o still-open").status, 3);  // The map keeps its edits.
  EXPECT_GT(gap_m("still-open", truth), 0.3);

  const auto before = files_in("open");
  prepare("edit open --edits join.toml -o closed");
  EXPECT_LT(gap_m("closed", truth), 0.03);
  EXPECT_THAT(contents_of(scratch / "closed/report.json"), HasSubstr("\"source\": \"edit\""));
  // Where the passes crossed, their surfels shared tiles, and each must have gone with its own.
  const Pose seam = state_at("closed", 7).world_from_body;
  const Pose truth_from_world =
      truth.imu_state(Simulation::stamp_at(7)).world_from_body * seam.inverse();
  std::vector<Vector3> surfels = read_ply_positions(scratch / "closed/map.ply");
  std::erase_if(surfels,
                [&](const Vector3& surfel) { return (surfel - seam.translation).norm() > 5; });
  const auto is_stray = [&](const Vector3& surfel) {
    return std::abs(truth.distance_to_surface_m(truth_from_world * surfel)) > 0.08;
  };
  EXPECT_LT(std::ranges::count_if(surfels, is_stray), surfels.size() / 100);
  EXPECT_LT(state_at("closed", 52).covariance.trace(), state_at("open", 52).covariance.trace() / 2);
  EXPECT_LT(state_at("closed", 0).world_from_body.translation.norm(), 0.01);
  EXPECT_TRUE(files_in("open") == before);
  EXPECT_EQ(lissom("edit open --edits join.toml -o open --force").status, 2);

  EXPECT_THAT(lissom("edit closed --edits join.toml -o again").err, HasSubstr("changed nothing"));
  EXPECT_EQ(SavedMap(scratch / "again").summary().loops.size(), 1);
  prepare("refine ring open --edits join.toml -o refined --resolution 0.1");
  EXPECT_LT(gap_m("refined", truth), 0.03);

  scratch.write("wrong.toml", "\n[[join]]\ntimes_s = [6, 28]\n");
  const Outcome wrong = lissom("edit open --edits wrong.toml -o none");
  EXPECT_EQ(wrong.status, 1);
  EXPECT_THAT(wrong.err,
              HasSubstr("wrong.toml, line 2: the two passes of this join do not register"));
  scratch.write("late.toml", "[[join]]\ntimes_s = [6, 280]\n");
  EXPECT_THAT(lissom("edit open --edits late.toml -o none").err,
              HasSubstr("280 s is outside the recording"));
  EXPECT_FALSE(std::filesystem::exists(scratch / "none"));
}

TEST_F(Editing, UndoesAFusedClosureOnlyFromTheRecording) {
  const Simulation truth = record_ring();
  prepare("run ring -o closed --resolution 0.1");
  EXPECT_LT(gap_m("closed", truth), 0.03);
  const Outcome without = lissom("edit closed --edits apart.toml -o open");
  EXPECT_EQ(without.status, 2);
  EXPECT_THAT(without.err, HasSubstr("--recording"));
  EXPECT_EQ(lissom("edit closed --edits apart.toml --recording ring -o open").status, 3);
  EXPECT_GT(gap_m("open", truth), 0.3);
  EXPECT_EQ(SavedMap(scratch / "open").summary().resolution_m, 0.1);
  EXPECT_EQ(SavedMap(scratch / "open").trajectory().size(),
            SavedMap(scratch / "closed").trajectory().size());
}

TEST_F(Editing, ErasesARegionWheneverTheRecordingIsMappedButNotFromALaterOne) {
  std::ignore = map("rooms", simulation::furnished_rooms(), brisk(8));
  const Eigen::AlignedBox3d box(Vector3(-1, -9, -9), Vector3(2, 9, 0));
  const auto count_in = [&](const std::string& result, const Eigen::AlignedBox3d& within) {
    return std::ranges::count_if(read_ply_positions(scratch / result / "map.ply"),
                                 [&](const Vector3& surfel) { return within.contains(surfel); });
  };
  const Eigen::AlignedBox3d inner(box.min().array() + 0.05, box.max().array() - 0.05);
  const Eigen::AlignedBox3d all(Vector3::Constant(-99), Vector3::Constant(99));
  const auto outside = static_cast<double>(count_in("rooms-map", all) - count_in("rooms-map", box));
  ASSERT_GT(count_in("rooms-map", inner), 1000);
  scratch.write("erase.toml",
                "[[erase]]\noutline = [[-1, -9], [2, -9], [2, 9], [-1, 9]]\nheights = [-9, 0]\n");
  const std::string spacing =
      " --resolution " + std::to_string(SavedMap(scratch / "rooms-map").summary().resolution_m);
  prepare("edit rooms-map --edits erase.toml -o edited");
  prepare("run rooms --edits erase.toml -o run" + spacing);
  prepare("refine rooms edited -o refined" + spacing);
  for (const char* result : {"edited", "run", "refined"}) {
    EXPECT_EQ(count_in(result, inner), 0) << result;
    EXPECT_NEAR(static_cast<double>(count_in(result, all)), outside, 0.03 * outside) << result;
  }
  EXPECT_LT(SavedMap(scratch / "run").summary().area_m2,
            0.95 * SavedMap(scratch / "rooms-map").summary().area_m2);

  const std::string returns = " --recording rooms --force -o in.ply --box -0.95 -9 -9 1.95 9 -0.05";
  prepare("export rooms-map" + returns);
  EXPECT_THAT(lissom("export edited" + returns).err, HasSubstr("Nothing of the map is left"));
  scratch.write("most.toml",
                "[[erase]]\noutline = [[-9, -9], [4, -9], [4, 9], [-9, 9]]\nheights = [-9, 9]\n");
  prepare("edit rooms-map --edits most.toml -o trimmed");
  prepare("export trimmed --recording rooms -o few.ply");

  std::ignore = record("again", simulation::furnished_rooms(), brisk(8, 2));
  prepare("run again --continue edited -o continued");
  EXPECT_GT(count_in("continued", inner), 1000);

  scratch.write("air.toml", "[[erase]]\noutline = [[50, 0], [51, 0], [50, 1]]\nheights = [0, 1]\n");
  EXPECT_THAT(lissom("edit edited --edits air.toml -o same").err, HasSubstr("nothing was erased"));
  scratch.write("all.toml",
                "[[erase]]\noutline = [[-99, -99], [999, 0], [0, 999]]\nheights = [-9, 9]\n");
  EXPECT_THAT(lissom("edit edited --edits all.toml -o none").err, HasSubstr("erase the whole map"));
}

TEST_F(Editing, SavesARunWhoseJoinIsRefused) {
  std::ignore = record("ring", simulation::ring_corridor(90), brisk(30));
  scratch.write("wrong.toml", "[[join]]\ntimes_s = [3, 28]\n");
  const Outcome outcome = lissom("run ring -o out --no-map --edits wrong.toml");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("saved without this edit"));
  EXPECT_GT(read_poses(scratch / "out/trajectory.tum").size(), 29 * 20);
}

TEST_F(Editing, PutsAMeasuredDistanceIntoTheBareCorridorAndLetsALaterOneReplaceIt) {
  simulation::Scenario scenario = brisk(31);
  scenario.scanner.max_range_m = 10;
  std::ignore = map("corridor", simulation::bare_corridor(50), scenario);
  const double mapped_m = distance_m("corridor-map", 1, 30);
  const double in_room_m = distance_m("corridor-map", 0, 3);
  std::string from = "corridor-map";
  for (const double more_m : {0.8, -0.3}) {
    scratch.write("tape.toml", "[[distance]]\ntimes_s = [1, 30]\ndistance_m = " +
                                   std::to_string(mapped_m + more_m));
    prepare("edit " + from + " --edits tape.toml -o " + from + "x");
    from += "x";
    EXPECT_NEAR(distance_m(from, 1, 30), mapped_m + more_m, 0.005);
    EXPECT_NEAR(distance_m(from, 0, 3), in_room_m, 0.005);
  }
  scratch.write("tape.toml",
                "[[distance]]\ntimes_s = [8, 22]\ndistance_m = 29\n"
                "[[distance]]\ntimes_s = [9, 21]\ndistance_m = 23\n");
  EXPECT_THAT(lissom("edit corridor-map --edits tape.toml -o torn").err,
              HasSubstr("contradicts another distance"));
  EXPECT_EQ(lissom("run corridor --localise corridor-map --edits tape.toml -o none").status, 2);

  // A part that ends before the tape does is not stretched to it, and keeps the recording's times.
  const Outcome part =
      lissom("refine corridor " + from + " --from 2 --to 29 -o part --resolution 0.1");
  EXPECT_THAT(part.err, HasSubstr("not tracked at one of these times"));
  EXPECT_NEAR(distance_m("part", 3, 28), distance_m("corridor-map", 3, 28), 0.5);
  EXPECT_NEAR(Simulation::time_at(SavedMap(scratch / "part").summary().recordings[0].start_ns), 0,
              0.11);
}

TEST_F(Editing, JoinsPiecesThatNothingButTheUserCouldTellFromTheirTwin) {
  // Without an IMU, the rig could be on either storey after the dropout. It is still on the lower.
  simulation::Scenario scenario = brisk(78);
  scenario.walk.sway = 0.3;
  scenario.scanner.dropout_from_s = 36;
  scenario.scanner.dropout_to_s = 70;
  const Simulation truth = record("twins", simulation::twin_storeys(), scenario);
  ASSERT_EQ(lissom("run twins -o pieces --no-imu --resolution 0.1").status, 3);
  EXPECT_EQ(lissom("merge pieces -o still").status, 3);
  // The second time is a moment before tracking resumed.
  scratch.write("join.toml", "[[join]]\ntimes_s = [8, 69.8]\n");
  prepare("edit pieces --edits join.toml -o one");
  EXPECT_LT(error_of("one", truth, simulation::Body::kLidar).worst_m, 0.3);
}

TEST_F(Editing, TakesAMapOfTheFirstFormat) {
  scratch.write("apart.toml", "[[apart]]\nfirst_s = [0, 0.5]\nsecond_s = [1.5, 2]\n");
  prepare("edit " + std::filesystem::absolute(format_1_map()).string() +
          " --edits apart.toml -o new");
  const SavedMap old(format_1_map());
  const SavedMap edited(scratch / "new");
  EXPECT_EQ(edited.summary().format, 2);
  EXPECT_NEAR(edited.summary().surfels, old.summary().surfels, 0.005 * old.summary().surfels);
  EXPECT_TRUE(edited.trajectory().back().world_from_body.translation.isApprox(
      old.trajectory().back().world_from_body.translation, 1e-9));
}

}  // namespace
}  // namespace lissom
