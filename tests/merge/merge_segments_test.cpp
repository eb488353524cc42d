#include "merge/merge_segments.hpp"

#include <gmock/gmock.h>

#include "loops/posed_scans.hpp"
#include "loops/segments.hpp"
#include "merge/likely_overlaps.hpp"
#include "merge/segment_matching.hpp"
#include "merge/unclosed_loops.hpp"

namespace lissom::merge {
namespace {

using loops::furnished_room;
using loops::PosedScans;
using loops::Solids;
using testing::AnyOf;
using Outcome = SegmentMatch::Outcome;

/// The frame of the second map: far away, at another heading.
Pose second_from_scene() {
  return {exp_rotation({0, 0, radians(130)}), {40, -25, 3}};
}

class Merging : public testing::Test {
 protected:
  void map_second(const Solids& solids, double from_x_m = 2, double to_x_m = 8) {
    scans.lose_tracking();
    scans.walk(solids, {from_x_m, to_x_m, second_from_scene()});
    scans.lose_tracking();
  }
  /// Maps the two ends of a hall, whose middle both passes see.
  void map_hall() {
    scans.walk(hall, {2, 14});
    map_second(hall, 10, 22);
  }
  SegmentMatch match() {
    const std::vector<int> segments = loops::list_segments(atlas);
    return match_segments({atlas, segments.at(1)}, {atlas, segments.at(0)});
  }
  std::vector<SubmapId> join() {
    return join_segments(atlas, [](SubmapId, SubmapId) { return true; }).ambiguous;
  }
  [[nodiscard]] std::size_t segments() const { return loops::list_segments(atlas).size(); }
  [[nodiscard]] std::vector<loops::PlanarSurfel> all_surfels() const {
    std::vector<loops::PlanarSurfel> surfels;
    for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
      atlas.surfels.append_planar(id, PosedScans::kLevel, surfels);
    }
    return surfels;
  }

  const Solids hall = furnished_room(1, 24);
  PosedScans scans;
  loops::Atlas& atlas = scans.atlas;
};

TEST_F(Merging, FindsTheTransformBetweenOverlappingMapsWithNoGuess) {
  map_hall();
  const SegmentMatch result = match();
  ASSERT_EQ(result.outcome, Outcome::kMatched);
  EXPECT_TRUE(std::ranges::any_of(result.fits, &ClusterFit::is_verified));
  for (const ClusterFit& fit : result.fits) {
    const Pose error = fit.verification.refined.old_from_recent * second_from_scene();
    EXPECT_LT(loops::disagreement_m(error, {}), 0.01);
  }
}

TEST_F(Merging, AlignsOverlappingMapsInTheFrameOfTheFirst) {
  map_hall();
  EXPECT_TRUE(join().empty());
  EXPECT_EQ(segments(), 1);
  // Both walks were along the hall's axis, and the second ended at x = 22 m.
  for (const auto& anchor : atlas.anchors.anchors()) {
    EXPECT_LT((anchor.position - Vector3(anchor.position.x(), 0, 1.4)).norm(), 0.01);
  }
  EXPECT_NEAR(atlas.anchors.anchors().back().position.x(), 22, 0.01);
  const simulation::Scene scene(hall);
  const std::vector<loops::PlanarSurfel> surfels = all_surfels();
  const auto is_on_a_surface = [&](const loops::PlanarSurfel& surfel) {
    return std::abs(scene.signed_distance_m(surfel.position)) < 0.01;
  };
  // The centroid of a voxel at a corner lies off both faces.
  EXPECT_GT(std::ranges::count_if(surfels, is_on_a_surface), surfels.size() * 85 / 100);
}

TEST_F(Merging, HoldsASurfaceThatBothMapsSawOnce) {
  map_hall();
  join();
  const auto is_on_ceiling = [](const loops::PlanarSurfel& surfel) {
    return Eigen::AlignedBox3d(Vector3(10, -2, 2.9), Vector3(14, 2, 3.1)).contains(surfel.position);
  };
  constexpr double kVoxels = 4 * 4 / (0.25 * 0.25);
  EXPECT_NEAR(std::ranges::count_if(all_surfels(), is_on_ceiling), kVoxels, 0.1 * kVoxels);
}

TEST_F(Merging, LeavesMapsThatDoNotOverlapApart) {
  // The passes are further apart than twice the scanner's range, in a hall of one cross-section.
  const Solids long_hall = furnished_room(1, 40);
  scans.walk(long_hall, {2, 10});
  map_second(long_hall, 30, 38);
  EXPECT_THAT(match().outcome, AnyOf(Outcome::kNone, Outcome::kRejected));
  EXPECT_TRUE(join().empty());
  EXPECT_EQ(segments(), 2);
}

TEST_F(Merging, DoesNotMatchARoomOfTheSameShapeWithOtherFurniture) {
  scans.walk(furnished_room(1));
  map_second(furnished_room(2));
  EXPECT_THAT(match().outcome, AnyOf(Outcome::kNone, Outcome::kRejected));
}

TEST_F(Merging, ChoosesTheRoomWithTheSameFurniture) {
  scans.walk(furnished_room(2));
  scans.walk(furnished_room(1, 10, 12), {14, 20});
  map_second(furnished_room(1));
  const SegmentMatch result = match();
  ASSERT_EQ(result.outcome, Outcome::kMatched);
  const Pose found = result.fits[0].verification.refined.old_from_recent * second_from_scene();
  EXPECT_LT(loops::disagreement_m(found, loops::translation(12, 0, 0)), 0.01);
}

TEST_F(Merging, FindsWhichOfManyMapsOverlapWithoutTryingEachPair) {
  for (const std::uint32_t seed : {1, 2, 3}) {
    scans.walk(furnished_room(seed));
    scans.lose_tracking();
  }
  for (const std::uint32_t seed : {3, 1, 2}) {
    scans.walk(furnished_room(seed), {2, 8, second_from_scene()});
    scans.lose_tracking();
  }
  std::vector<Segment> all;
  for (const int number : loops::list_segments(atlas)) all.emplace_back(atlas, number);
  ASSERT_EQ(all.size(), 6U);
  const std::vector<LikelyOverlap> likely = find_likely_overlaps(all);
  ASSERT_GE(likely.size(), 3U);
  std::vector<std::pair<int, int>> best;
  for (const LikelyOverlap& one : std::span(likely).first(3))
    best.emplace_back(one.earlier, one.later);
  EXPECT_THAT(best,
              testing::UnorderedElementsAre(std::pair(0, 4), std::pair(1, 5), std::pair(2, 3)));
  EXPECT_TRUE(join().empty());
  EXPECT_EQ(segments(), 3);
}

TEST_F(Merging, CallsAMapThatFitsTwiceAmbiguous) {
  scans.walk(furnished_room(1));
  scans.walk(furnished_room(1, 10, 12), {14, 20});
  map_second(furnished_room(1));
  EXPECT_EQ(match().outcome, Outcome::kAmbiguous);
  EXPECT_FALSE(join().empty());
  EXPECT_EQ(segments(), 2);
}

TEST_F(Merging, ClosesAnOverlapWithinOneSegmentUnlessItIsToStayApart) {
  scans.walk(hall, {2, 14});
  scans.drop_out();
  scans.walk(hall, {10, 22, loops::translation(0.4, 0.3, 0.1)});
  scans.lose_tracking();
  atlas.apart = {{{{0, 13'000'000'000}, {15'000'000'000, INT64_MAX}}}};
  EXPECT_TRUE(close_open_loops(atlas, 0).empty());
  atlas.apart.clear();
  const std::vector<LoopClosure> closures = close_open_loops(atlas, 0);
  ASSERT_EQ(closures.size(), 1);
  EXPECT_NEAR(closures[0].correction_m, std::hypot(0.4, 0.3, 0.1), 0.01);
  const auto& anchors = atlas.anchors.anchors();
  EXPECT_LT((anchors.back().position - anchors.front().position - Vector3(20, 0, 0)).norm(), 0.02);
}

TEST_F(Merging, RelocalisesATrajectoryInAnotherAtlas) {
  scans.walk(hall, {2, 22});
  scans.lose_tracking();
  PosedScans query;
  query.walk(hall, {8, 16, second_from_scene()});
  const Relocalisation result = relocalise(query.atlas, atlas);
  EXPECT_FALSE(result.is_ambiguous);
  ASSERT_EQ(result.hints.size(), query.atlas.anchors.anchors().size());
  for (const loops::RelocalisationHint& hint : result.hints) {
    ASSERT_TRUE(hint.hypothesis);
    EXPECT_LT(loops::disagreement_m(hint.hypothesis->old_from_recent * second_from_scene(), {}),
              0.01);
  }
}

}  // namespace
}  // namespace lissom::merge
