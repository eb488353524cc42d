#include <gmock/gmock.h>

#include "loops/chains.hpp"
#include "loops/footprint.hpp"
#include "loops/place_search.hpp"

// The work of one query must not grow with the map.

namespace lissom::loops {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

constexpr SubmapId kLongRoad = 10'000;

SubmapDistances along_the_road() {
  SubmapDistances distances;
  for (SubmapId id = kLongRoad; id-- > 0;) distances.emplace_back(std::pow(kSpacingM * id, 2), id);
  return distances;
}

TEST(PathTree, SearchesOnlyAsFarAsItIsAsked) {
  const DeformationGraph graph = chain_along(arc(kLongRoad - 1));
  const SubmapId first = 0;
  const PathTree tree(graph, {&first, 1});
  EXPECT_NEAR(tree.to(10)->length_m, 10 * kSpacingM, 1e-9);
  EXPECT_EQ(tree.reached(), 11U);
  EXPECT_NEAR(tree.to(500)->length_m, 500 * kSpacingM, 1e-9);
  EXPECT_EQ(tree.branches().size(), kLongRoad);
}

TEST(NearestWorthASearch, GivesUpAfterARunOfSubmapsThatAreNotUnlessItIsExhaustive) {
  std::size_t asked = 0;
  const auto is_last = [&](SubmapId id) {
    ++asked;
    return id == kLongRoad - 1;
  };
  EXPECT_THAT(nearest_worth_a_search(along_the_road(), 9, false, is_last), IsEmpty());
  EXPECT_EQ(asked, kSearchPatience);
  EXPECT_THAT(nearest_worth_a_search(along_the_road(), 9, true, is_last),
              ElementsAre(kLongRoad - 1));
}

TEST(NearestWorthASearch, GoesOnForAsLongAsItFindsSome) {
  const auto is_round = [](SubmapId id) { return id % 400 == 0; };
  EXPECT_EQ(nearest_worth_a_search(along_the_road(), SIZE_MAX, false, is_round).size(), 25U);
  EXPECT_THAT(nearest_worth_a_search(along_the_road(), 3, false, is_round),
              ElementsAre(0, 400, 800));
}

TEST(ExhaustiveSearches, AreAllInASmallMapAndCostNoMoreThanTheRestInALargeOne) {
  constexpr std::size_t kSearches = 1000;
  const auto count_in = [](const DeformationGraph& graph) {
    std::size_t count = 0;
    for (std::size_t i = 0; i < kSearches; ++i) count += is_exhaustive_search(i, graph) ? 1 : 0;
    return count;
  };
  EXPECT_EQ(count_in(chain_along(arc(300))), kSearches);
  const std::size_t count = count_in(chain_along(arc(kLongRoad - 1)));
  EXPECT_LE(count * kLongRoad, kSearches * kSearchPatience);
  EXPECT_GE(2 * count * kLongRoad, kSearches * kSearchPatience);
}

TEST(SubmapFootprint, FindsWhatItOverlapsAmongFewSubmapsAlsoAfterADeformation) {
  SavedAtlas road{chain_along(arc(999))};
  for (SubmapId id = 0; id < road.graph.end(); ++id) {
    const Vector3& centre = road.graph[id].centre;
    road.submaps.push_back({.bounds = {Vector3(centre.array() - 1), Vector3(centre.array() + 1)}});
  }
  SparseMap map;
  Atlas atlas(map);
  atlas.add_saved(std::move(road), false);
  const SubmapId first = 0;
  // Turned, and halfway between two submaps.
  const Pose ahead{exp_rotation({0, 0, 0.3}), {639.5 * kSpacingM, 0, 0}};
  EXPECT_THAT(SubmapFootprint(atlas, {&first, 1}, ahead).overlapped(atlas), ElementsAre(639, 640));
  EXPECT_LT(atlas.surfels.near(atlas.surfels.bounds(640)).size(), 100U);

  std::vector<NodeMotion> motions(atlas.graph.end());
  motions[700] = {NodeMotion::Kind::kRigid, {Quaternion::Identity(), {0, 50, 0}}};
  atlas.deform(std::move(motions));
  const Pose aside{Quaternion::Identity(), {700 * kSpacingM, 50, 0}};
  EXPECT_THAT(SubmapFootprint(atlas, {&first, 1}, aside).overlapped(atlas), ElementsAre(700));
}

}  // namespace
}  // namespace lissom::loops
