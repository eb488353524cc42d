#include <gtest/gtest.h>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <random>
#include <set>
#include <thread>

#include "map/dense/beam_plane_projection.hpp"
#include "map/dense/surfel_index.hpp"
#include "map/dense/tile_schedule.hpp"
#include "map/dense/tile_store.hpp"
#include "support/instruction_sets.hpp"

namespace lissom::dense {
namespace {

TEST(DenseProjection, SlidesAReturnAlongItsBeamOntoThePlane) {
  // A beam at 45° that came back 3 cm long from the origin.
  const Float3 view = unit(Float3{1, 0, 1});
  const BeamPlaneProjection projection =
      project_on_plane<float>({-0.03F * view, view, 2}, {{}, {0, 0, 1}, 0}, BeamNoise());
  EXPECT_NEAR(projection.point.x, 0, 0.002);
  EXPECT_NEAR(projection.point.z, 0, 1e-6);
  EXPECT_NEAR(projection.height_m, -0.03 / std::sqrt(2), 1e-6);
}

TEST(DenseSurfelIndex, FindsWhatASearchOfAllSurfelsFindsWithEveryInstructionSet) {
  std::mt19937 random(1);
  std::uniform_real_distribution<float> uniform(-0.3F, 0.3F);  // Partly outside the grid.
  const auto draw = [&] { return Float3{uniform(random), uniform(random), uniform(random)}; };
  std::vector<Float3> positions(5000);
  std::vector<Surfel> surfels(positions.size());
  for (SurfelId id = 0; id < std::ssize(positions); ++id) {
    surfels[id].mean = positions[id] = draw();
    surfels[id].set_normal({0, 0, id % 2 == 0 ? 1.0F : -1.0F});
  }
  constexpr SurfelId kFirstAdded = 3000;
  SurfelIndex index;
  index.reset(0.02F, std::span(surfels).first(kFirstAdded));
  for (SurfelId id = kFirstAdded; id < std::ssize(surfels); ++id)
    index.insert(id, positions[id], surfels[id].normal());

  const auto search_once = [&] {
    const Float3 centre = draw();
    const auto distance_m2 = [&](SurfelId id) { return squared_norm(positions[id] - centre); };
    std::multiset<SurfelId> in_ball;
    SurfelId nearest_facing_up = 0;
    for (SurfelId id = 0; id < std::ssize(positions); ++id) {
      if (distance_m2(id) < squared(0.1F)) in_ball.insert(id);
      if (id % 2 == 0 && distance_m2(id) < distance_m2(nearest_facing_up)) nearest_facing_up = id;
    }
    const auto found = vectorised([&] { return index.within(centre, 0.1F); });
    EXPECT_EQ(std::multiset(found.begin(), found.end()), in_ball);
    const auto [nearest, near, too_far, glanced, glanced_too_far] = vectorised([&] {
      const WideIntegers ids =
          index.glance(widened(centre), kLaneNumbers == 0 ? widened(0.1F) : widened(1e-6F));
      return std::array{index.nearest({centre, {0, 0, 1}, 0.1F, 0.1F}), index.near(centre, 0.1F),
                        index.near(centre, 1e-6F), SurfelId{ids[0]}, SurfelId{ids[1]}};
    });
    EXPECT_EQ(nearest, nearest_facing_up);
    EXPECT_TRUE(in_ball.contains(near));
    EXPECT_EQ(too_far, kNoSurfel);
    EXPECT_TRUE(glanced == kNoSurfel || in_ball.contains(glanced));
    EXPECT_EQ(glanced_too_far, kNoSurfel);
  };
  with_each_instruction_set([&] {
    for (int trial = 0; trial < 30; ++trial) search_once();
  });

  const Float3 inside{0.2F, 0.2F, 0.2F};
  index.reset(0.02F, std::array{Surfel{.mean = inside}});
  EXPECT_EQ(index.glance(widened(inside), widened(0.01F))[0], 0);
  index.erase(0);
  EXPECT_EQ(index.near(inside, 0.1F), kNoSurfel);
}

TEST(DenseSurfelIndex, TakesInAllSurfelsWithinReachOfSomePointsAndFewOthers) {
  std::mt19937 random(2);
  std::uniform_real_distribution<float> uniform(0, 1.28F);
  std::vector<Surfel> surfels(20'003);
  for (Surfel& surfel : surfels) surfel.mean = {uniform(random), uniform(random), uniform(random)};
  const Float3 point{0.3F, 0.9F, 0.01F};
  constexpr float kReachM = 0.15F;
  with_each_instruction_set([&] {
    SurfelIndex index;
    index.clear(0.02F);
    SurfelGrid::CellSet cells{};
    index.mark(widened(point), cells);
    index.insert_near(cells, kReachM, surfels);
    EXPECT_EQ(std::ssize(index.within(point, kReachM)),
              std::ranges::count_if(surfels, [&](const Surfel& surfel) {
                return squared_norm(surfel.mean - point) < squared(kReachM);
              }));
    EXPECT_LT(index.within({0.6F, 0.6F, 0.6F}, 1.2F).size(), surfels.size() / 10);
  });
}

TEST(DenseTileStore, SkipsReturnsInAConvergedZoneAndCountsThem) {
  const VisibleSubmaps visible;
  TileStore store(1, visible);
  const DeskewedPoint converged{{0.05F, 0.05F, 0.05F}, {0, 0, -1}};
  const DeskewedPoint other{{0.5F, 0.5F, 0.05F}, {0, 0, -1}};
  store.add({.points = {other}});
  Tile& tile = *store.all().front();
  tile.sampler = std::make_unique<ReturnSampler>();
  tile.sampler->zones[0].period = 10;
  store.add({.points = std::vector(999, other)});
  EXPECT_EQ(tile.waiting.size(), 1000U);

  tile.waiting.clear();
  store.add({.points = std::vector(1000, converged)});
  EXPECT_NEAR(static_cast<double>(tile.waiting.size()), 85, 15);
  std::uint32_t count = tile.sampler->zones[0].skipped;
  for (const WaitingReturn& echo : tile.waiting) count += echo.count();
  EXPECT_EQ(count, 1000U);
}

TEST(DenseTileSchedule, WorksOnEveryTileAndOnThoseThatTouchInAFixedOrder) {
  DeskewedPoints points;
  for (int i = 0; i < 1000; ++i) {
    const Eigen::Vector3i key(i % 10 - 5, i / 10 % 10 - 5, i / 100 - 5);
    points.points.push_back({key.cast<float>() + Vector3f::Constant(0.5F), Vector3f::UnitX(), 0});
  }
  const VisibleSubmaps visible;
  TileStore store(1, visible);
  store.add(points);
  std::vector<Neighbourhood> all;
  for (Tile* tile : store.take_waiting()) all.push_back(store.neighbourhood(*tile));

  // Each tile sums what its neighbours hold when its turn comes, which shows any change of order.
  const auto sums_with = [&](int threads) {
    for (const Neighbourhood& tiles : all) tiles.centre->returns = 0;
    const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
    tbb::task_arena(threads).execute([&] {
      work_on(all, [](const Neighbourhood& tiles) {
        std::uint64_t sum = 1;
        for (const Tile* tile : tiles.around) sum += tile == nullptr ? 0 : tile->returns;
        std::this_thread::yield();
        tiles.centre->returns += sum;
      });
    });
    std::vector<std::uint64_t> sums;
    for (const Tile* tile : store.all()) sums.push_back(tile->returns);
    return sums;
  };
  const auto sums = sums_with(1);
  EXPECT_EQ(sums.size(), 1000U);
  EXPECT_GT(std::ranges::min(sums), 0U);
  std::ranges::reverse(all);
  EXPECT_EQ(sums_with(4), sums);
}

}  // namespace
}  // namespace lissom::dense
