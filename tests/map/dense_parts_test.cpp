#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "map/dense/landing.hpp"
#include "map/dense/surfel_index.hpp"
#include "map/dense/tile_store.hpp"

namespace lissom::dense {
namespace {

TEST(DenseLanding, SlidesAReturnAlongItsBeamOntoThePlane) {
  // A beam at 45° that came back 3 cm long from the origin.
  const Float3 view = unit(Float3{1, 0, 1});
  const Landing landing = land<float>({-0.03F * view, view, 2}, {{}, {0, 0, 1}, 0}, BeamNoise());
  EXPECT_NEAR(landing.point.x, 0, 0.002);
  EXPECT_NEAR(landing.point.z, 0, 1e-6);
  EXPECT_NEAR(landing.height_m, -0.03 / std::sqrt(2), 1e-6);
}

TEST(DenseSurfelIndex, FindsWhatASearchOfAllSurfelsFinds) {
  std::mt19937 random(1);
  std::uniform_real_distribution<float> uniform(-0.3F, 0.3F);  // Partly outside the grid.
  const auto draw = [&] { return Float3{uniform(random), uniform(random), uniform(random)}; };
  std::vector<Float3> positions(5000);
  SurfelIndex index;
  index.reset(0.02F);
  for (SurfelId id = 0; id < std::ssize(positions); ++id) {
    positions[id] = draw();
    index.insert(id, positions[id], {0, 0, id % 2 == 0 ? 1.0F : -1.0F});
  }

  for (int trial = 0; trial < 50; ++trial) {
    const Float3 centre = draw();
    const auto distance_m2 = [&](SurfelId id) { return squared_norm(positions[id] - centre); };
    std::multiset<SurfelId> in_ball;
    SurfelId nearest_facing_up = 0;
    for (SurfelId id = 0; id < std::ssize(positions); ++id) {
      if (distance_m2(id) < squared(0.1F)) in_ball.insert(id);
      if (id % 2 == 0 && distance_m2(id) < distance_m2(nearest_facing_up)) nearest_facing_up = id;
    }
    const auto found = index.within(centre, 0.1F);
    EXPECT_EQ(std::multiset(found.begin(), found.end()), in_ball);
    EXPECT_EQ(index.nearest({centre, {0, 0, 1}, 0.1F, 0.1F}), nearest_facing_up);
  }
}

TEST(DenseTileStore, NeverPutsATileInTwoNeighbourhoodsOfOneWave) {
  SettledPoints points;
  for (int i = 0; i < 1000; ++i) {
    const Eigen::Vector3i key(i % 10 - 5, i / 10 % 10 - 5, i / 100 - 5);
    points.points.push_back({key.cast<float>() + Vector3f::Constant(0.5F), Vector3f::UnitX(), 0});
  }
  const Sight sight;
  TileStore store(1, sight);
  store.add(points);
  const auto waves = store.waves(store.take_waiting());

  EXPECT_LE(waves.size(), 27U);
  std::size_t centres = 0;
  for (const auto& wave : waves) {
    std::set<const Tile*> used{};
    for (const Neighbourhood& tiles : wave) {
      ++centres;
      EXPECT_TRUE(used.insert(tiles.centre).second);
      for (const Tile* tile : tiles.around) EXPECT_TRUE(!tile || used.insert(tile).second);
    }
  }
  EXPECT_EQ(centres, 1000U);
}

}  // namespace
}  // namespace lissom::dense
