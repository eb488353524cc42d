#include <gmock/gmock.h>

#include <algorithm>

#include "cli/result_files.hpp"
#include "cli/visits.hpp"
#include "simulation/builder.hpp"
#include "simulation/random.hpp"
#include "support/old_map.hpp"

namespace lissom {
namespace {

using simulation::Simulation;
using testing::AllOf;
using testing::HasSubstr;

/// The ring of 120 m, walked from so far along its first two sides.
simulation::World ring_from(double way_m) {
  simulation::World ring = simulation::ring_corridor();
  const auto corner = static_cast<int>(way_m / 30);
  std::rotate(ring.route.begin(), ring.route.begin() + corner, ring.route.end());
  ring.route[0] += (way_m - 30 * corner) * (ring.route[1] - ring.route[0]).normalized();
  return ring;
}

const Eigen::AlignedBox3d kCrate(Vector3(4, 2.5, 0), Vector3(5.2, 3.5, 1.4));

simulation::World store_room(bool has_crate) {
  simulation::Builder builder;
  builder.shell({0, 0, 0}, {10, 6, simulation::kCeilingM});
  builder.shelves({2, 5.8, 0});
  builder.cabinet({9.4, 5.2, 0}, {0.7, 1, 1.9}, 30);
  builder.cabinet({6.5, 0.3, 0}, {1.8, 0.5, 1.2});
  builder.cabinet({0.4, 2, 0}, {0.6, 1.3, 2.1}, -10);
  builder.post({6.8, 5.6, 0}, 0.25, simulation::kCeilingM);
  if (has_crate) builder.block(kCrate.min(), kCrate.max());
  return {simulation::Scene(std::move(builder.solids)),
          {{2, 1.3, 0}, {8, 1.3, 0}, {8, 4.6, 0}, {2, 4.6, 0}}};
}

/// The same from either end, but for small things on the floor.
simulation::World box_room(std::uint32_t seed, double scale = 1) {
  simulation::Builder builder;
  builder.shell({0, 0, 0}, scale * Vector3(10, 6, simulation::kCeilingM));
  simulation::Random random(seed, simulation::Random::Stream::kWorld);
  for (int i = 0; i < 24; ++i) {
    const Vector3 place = {random.uniform(1.8, 8.2), 0.6 + 2.4 * (i % 3), 0};
    builder.cabinet(scale * place, scale * Vector3(0.35, 0.3, random.uniform(0.7, 1.6)),
                    random.uniform(0, 90));
  }
  std::vector<Vector3> route = {{1, 1.8, 0}, {9, 1.8, 0}, {9, 4.2, 0}, {1, 4.2, 0}};
  for (Vector3& corner : route) corner *= scale;
  return {simulation::Scene(std::move(builder.solids)), std::move(route)};
}

class Lifelong : public Visits {
 protected:
  /// A result's surfels in the true world, by where the result `first` lies in it.
  [[nodiscard]] std::vector<Vector3> true_surfels(const std::string& result,
                                                  const std::string& first,
                                                  const Simulation& truth) const {
    const Pose truth_from_world = error_of(first, truth).truth_from_estimate;
    std::vector<Vector3> surfels = read_ply_positions(scratch / result / "map.ply");
    for (Vector3& surfel : surfels) surfel = truth_from_world * surfel;
    return surfels;
  }

  [[nodiscard]] double count_of(const std::string& result) const {
    return static_cast<double>(read_ply_positions(scratch / result / "map.ply").size());
  }

  /// That "out" holds "a-map" and "b-map" in one layer, in the frame of the first.
  void expect_one_map(const Simulation& truth) const {
    const std::vector<Vector3> surfels = true_surfels("out", "a-map", truth);
    const auto strays = std::ranges::count_if(
        surfels, [&](const Vector3& surfel) { return truth.distance_to_surface_m(surfel) > 0.06; });
    EXPECT_LT(static_cast<double>(strays), 0.01 * count_of("out"));
    EXPECT_GT(count_of("out"), 1.15 * count_of("a-map"));
    EXPECT_LT(count_of("out"), 0.8 * (count_of("a-map") + count_of("b-map")));

    const std::vector<BodyState> poses = read_poses(scratch / "out/trajectory.tum");
    EXPECT_EQ(poses.size(), read_poses(scratch / "a-map/trajectory.tum").size() +
                                read_poses(scratch / "b-map/trajectory.tum").size());
    EXPECT_TRUE(std::ranges::is_sorted(poses, {}, &BodyState::stamp_ns));
  }
};

TEST_F(Lifelong, MergesTheMapsThatOverlapAndNamesTheRest) {
  const Simulation truth = map("a", ring_from(0), brisk(22));
  std::ignore = map("b", ring_from(16), brisk(22, 2));
  std::ignore = map("other", simulation::furnished_rooms(), brisk(6));
  const auto before = files_in("b-map");

  const Outcome merged = lissom("merge other-map a-map b-map/map.lissom -o out");
  ASSERT_EQ(merged.status, 0) << merged.err;
  EXPECT_THAT(merged.err, HasSubstr("other-map was left out: it overlaps no other map"));
  expect_one_map(truth);

  const Outcome apart = lissom("merge a-map other-map -o none");
  EXPECT_EQ(apart.status, 1);
  EXPECT_THAT(apart.err, HasSubstr("no two of these maps overlap"));
  EXPECT_FALSE(std::filesystem::exists(scratch / "none"));
  EXPECT_EQ(lissom("merge a-map b-map -o b-map --force").status, 2);
  EXPECT_TRUE(files_in("b-map") == before);
}

TEST_F(Lifelong, ContinuesAMapThatTheWalkEntersFromOutside) {
  const Simulation truth = map("a", ring_from(16), brisk(22));
  std::ignore = map("b", ring_from(0), brisk(22, 2));
  prepare("run b -o out --continue a-map");
  expect_one_map(truth);
}

TEST_F(Lifelong, DropsWhatHasGoneFromThePlace) {
  const Simulation truth = map("a", store_room(true), brisk(10));
  std::ignore = record("b", store_room(false), brisk(18, 2));
  prepare("run b -o out --continue a-map");
  const auto on_crate = [&](const std::string& result) {
    return std::ranges::count_if(true_surfels(result, "a-map", truth), [](const Vector3& surfel) {
      return surfel.z() > 0.2 && kCrate.exteriorDistance(surfel) < 0.05;
    });
  };
  EXPECT_GT(on_crate("a-map"), 400);
  EXPECT_LT(on_crate("out"), on_crate("a-map") / 20);
  EXPECT_GT(count_of("out"), 0.9 * count_of("a-map"));
}

TEST_F(Lifelong, LocalisesAnotherScannerWithoutItsDrift) {
  const Simulation mapped = map("a", ring_from(0), brisk(32));
  simulation::Scenario other = brisk(22, 2);
  other.scanner = {
      .firings = 300, .beams = 32, .vertical_field_deg = 45, .max_range_m = 15, .warp_rad_m = 1e-4};
  const Simulation visit = record("b", ring_from(11), other);
  const auto before = files_in("a-map");
  prepare("run b -o out --localise a-map");

  const Pose truth_from_world = error_of("a-map", mapped).truth_from_estimate;
  const std::vector<BodyState> poses = read_poses(scratch / "out/trajectory.tum");
  EXPECT_GT(poses.size(), 21 * 20);
  double worst_m = 0;
  for (const BodyState& pose : poses) {
    worst_m = std::max(worst_m, (truth_from_world * pose.world_from_body.translation -
                                 visit.imu_state(pose.stamp_ns).world_from_body.translation)
                                    .norm());
  }
  EXPECT_LT(worst_m, 0.04);
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/map.lissom"));
  EXPECT_EQ(lissom("run b -o a-map --localise a-map --force").status, 2);
  EXPECT_TRUE(files_in("a-map") == before);
}

TEST_F(Lifelong, FindsNoRecordingOfAnotherBuilding) {
  std::ignore = map("a", ring_from(0), brisk(20));
  std::ignore = record("rooms", simulation::furnished_rooms(), brisk(10));
  std::ignore = record("alike", ring_from(62), brisk(18));  // Only its furniture differs.
  for (const char* words : {"rooms --localise", "alike --localise", "alike --continue"}) {
    const Outcome outcome = lissom(std::string("run -o out ") + words + " a-map");
    EXPECT_EQ(outcome.status, 1) << words;
    EXPECT_THAT(outcome.err, HasSubstr("the place of this recording is not in a-map"));
    EXPECT_FALSE(std::filesystem::exists(scratch / "out"));
  }
}

TEST_F(Lifelong, TellsRoomsWithTheSameWallsApartByWhatIsInThem) {
  const Simulation truth = map("a", box_room(1), brisk(9));
  simulation::World turned = box_room(1);
  std::rotate(turned.route.begin(), turned.route.begin() + 2, turned.route.end());
  const Simulation visit = record("b", std::move(turned), brisk(6, 2));
  prepare("run b -o out --localise a-map");
  const Pose gap = error_of("a-map", truth).truth_from_estimate.inverse() *
                   error_of("out", visit).truth_from_estimate;
  EXPECT_LT(gap.translation.norm(), 0.02);
  std::ignore = record("next-door", box_room(2), brisk(6, 2));
  EXPECT_THAT(lissom("run next-door -o none --localise a-map").err, HasSubstr("is not in a-map"));
}

TEST_F(Lifelong, MergesMapsOfAWideSpace) {
  simulation::Scenario far_sighted = brisk(8);
  far_sighted.scanner.max_range_m = 100;
  std::ignore = map("a", box_room(1, 6), far_sighted);
  far_sighted.seed = 2;
  std::ignore = map("b", box_room(1, 6), far_sighted);
  const Outcome outcome = lissom("merge a-map b-map -o out");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
}

TEST_F(Lifelong, DoesNotGuessWhichOfTwoIdenticalStoreysItIsOn) {
  std::ignore = map("a", simulation::twin_storeys(), brisk(42));
  std::ignore = record("b", simulation::twin_storeys(), brisk(6, 2));
  const Outcome outcome = lissom("run b -o out --localise a-map");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("fits several places"));
}

TEST_F(Lifelong, ThinsAFinerMapToAboutTheDensityOfACoarseOne) {
  prepare("simulate -o in --seconds 6");
  prepare("run in -o fine");
  prepare("run in -o coarse --resolution 0.05");
  prepare("merge fine -o thinned --resolution 0.05");
  EXPECT_NEAR(count_of("thinned") / count_of("coarse"), 1, 0.3);
}

TEST_F(Lifelong, TakesInAMapOfTheFirstFormat) {
  const std::string old_map = std::filesystem::absolute(format_1_map());
  prepare("export " + old_map + " -o old.ply");
  prepare("export " + old_map + " -o old.tum");
  prepare("merge " + old_map + " -o same");
  const auto old_count = static_cast<double>(read_ply_positions(scratch / "old.ply").size());
  EXPECT_NEAR(count_of("same"), old_count, 0.05 * old_count);
  EXPECT_EQ(read_poses(scratch / "same/trajectory.tum").size(),
            read_poses(scratch / "old.tum").size());
}

TEST_F(Lifelong, NamesWhatKeepsAMapFromBeingExtended) {
  std::ignore = record("a", ring_from(0), brisk(10));
  prepare("run a -o whole --resolution 0.1 --no-loops");
  EXPECT_THAT(lissom("run a -o out --continue whole").err,
              AllOf(HasSubstr("whole was mapped with --no-loops"), HasSubstr("error")));
  prepare("run a -o coarse --resolution 0.1");
  EXPECT_THAT(lissom("run a -o out --continue coarse --resolution 0.05").err,
              HasSubstr("cannot be made finer"));
  EXPECT_THAT(lissom("run a -o out --continue coarse --no-map").err, HasSubstr("use --localise"));
  EXPECT_EQ(lissom("run a -o out --continue coarse --localise coarse").status, 2);
  scratch.write("cut.lissom", contents_of(scratch / "coarse/map.lissom").substr(0, 9000));
  const Outcome cut = lissom("merge coarse cut.lissom -o out");
  EXPECT_EQ(cut.status, 1);
  EXPECT_THAT(cut.err, HasSubstr("cut.lissom"));
}

}  // namespace
}  // namespace lissom
