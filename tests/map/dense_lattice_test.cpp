#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "map/dense/echoes.hpp"
#include "map/dense/lattice_fusion.hpp"
#include "map/dense/tile_store.hpp"
#include "support/instruction_sets.hpp"

namespace lissom::dense {
namespace {

constexpr float kFloorM = 0.3F;
constexpr float kWallM = 0.1F;
constexpr float kNoiseM = 0.01F;

/// Scans a square metre or so in one tile.
class ScannedTile {
 public:
  float uniform(float low, float high) {
    return std::uniform_real_distribution(low, high)(random_);
  }

  template <typename Surface>
  void scan(int returns, Surface surface) {
    DeskewedPoints points;
    for (int i = 0; i < returns; ++i) {
      const Vector3f beam = surface() - Vector3f(2, 1, 2.5F);
      const Vector3f noisy = beam + kNoiseM * normal_(random_) * beam.normalized();
      points.points.push_back({noisy + Vector3f(2, 1, 2.5F), noisy, 7});
    }
    store_.add(points);
  }
  void scan_floor(int returns) {
    scan(returns, [&] { return Vector3f{uniform(kWallM, 1.1F), uniform(0.1F, 1.1F), kFloorM}; });
  }
  void scan_wall(int returns) {
    scan(returns, [&] { return Vector3f{kWallM, uniform(0.1F, 1.1F), uniform(kFloorM, 1.2F)}; });
  }

  Tile& tile() { return *store_.all().front(); }

  /// Returns the places of the returns that the lattices have left.
  std::vector<Float3> fuse() {
    std::ranges::shuffle(tile().waiting, random_);
    workspace_.load(store_.neighbourhood(tile()), model);
    lattices_.run(tile().waiting);
    fused_.apply(tile());
    workspace_.store(tile());
    std::vector<Float3> left;
    for (const WaitingReturn& echo : std::exchange(tile().waiting, {}))
      left.push_back(model.tile_m() * echo.position.unpack());
    return left;
  }

  const Model model{.resolution_m = 0.02F, .noise = {}};

 private:
  VisibleSubmaps visible_;
  TileStore store_{model.tile_m(), visible_};
  Workspace workspace_;
  FusedReturns fused_{model, workspace_};
  LatticeFusion lattices_{model, workspace_, fused_};
  std::mt19937 random_{3};
  std::normal_distribution<float> normal_;
};

TEST(DenseEchoes, KeepTheirPlaceBeamAndIntensityWhileTheyWait) {
  with_each_instruction_set([] {
    const VisibleSubmaps visible;
    const Model model{.resolution_m = 0.02F, .noise = {}};
    TileStore store(model.tile_m(), visible);
    store.add({.time_s = 4, .points = {{{-0.28F, 1.38F, 0.7F}, {-3, 0, 4}, 200, 1}}});
    const Tile& tile = *store.all().front();
    EXPECT_EQ(tile.key, (TileKey{-1, 1, 0}));
    ASSERT_EQ(tile.waiting.size(), 1U);
    const Echo<float> echo = lane_of(first_echoes(model, tile.waiting), 0);
    EXPECT_LT(root(squared_norm(echo.position - Float3{1, 0.1F, 0.7F})), 1e-4);
    EXPECT_LT(root(squared_norm(echo.view - Float3{0.6F, 0, -0.8F})), 1e-4);
    EXPECT_FLOAT_EQ(echo.range_m, 5);
    EXPECT_EQ(tile.waiting[0].intensity(), 200);
    EXPECT_EQ(tile.waiting[0].lidar(), 1U);
    EXPECT_EQ(tile.waiting[0].time_s, 4);
  });
}

TEST(DenseDominantPlanes, AreTheFloorAndTheWallOfACorner) {
  with_each_instruction_set([] {
    ScannedTile scene;
    scene.scan_floor(2000);
    scene.scan_wall(1000);
    DominantPlanes finder;
    const auto planes = finder.find(scene.model, scene.tile().waiting);
    ASSERT_EQ(planes.size(), 2U);
    EXPECT_GT(planes[0].patch.normal.z, 0.999);
    EXPECT_NEAR(planes[0].patch.centre.z, kFloorM, kNoiseM / 2);
    EXPECT_GT(planes[1].patch.normal.x, 0.999);
    EXPECT_NEAR(planes[1].patch.centre.x, kWallM, kNoiseM / 2);
  });
}

TEST(DenseDominantPlanes, LeaveOutOneOfWhoseNoiseTheTileHoldsOnlyOneSide) {
  ScannedTile scene;
  scene.scan(4000, [&] {
    return Vector3f{scene.uniform(0.1F, 1.1F), scene.uniform(0.1F, 1.1F), 0};
  });
  ASSERT_GT(scene.tile().waiting.size(), 1000U);
  EXPECT_TRUE(DominantPlanes().find(scene.model, scene.tile().waiting).empty());
}

TEST(DenseLatticeFusion, LeavesFoliageAndAFewReturnsToTheSearch) {
  ScannedTile scene;
  scene.scan(5000, [&] {
    return Vector3f{scene.uniform(0.1F, 1.1F), scene.uniform(0.1F, 1.1F),
                    scene.uniform(0.1F, 1.1F)};
  });
  EXPECT_GT(scene.fuse().size(), 4750U);
  for (const int returns : {0, 1, 7}) {
    scene.scan_floor(returns);
    EXPECT_EQ(std::ssize(scene.fuse()), returns);
  }
}

TEST(DenseLatticeFusion, GivesAFloorOneSurfelForEachCellInAnyNumberOfRuns) {
  with_each_instruction_set([] {
    constexpr int kRuns = 5;
    constexpr int kReturns = 10'001;
    ScannedTile scene;
    std::size_t left = 0;
    for (int run = 0; run < kRuns; ++run) {
      scene.scan_floor(kReturns);
      left += scene.fuse().size();
    }
    EXPECT_LT(left, kRuns * kReturns / 50);
    std::size_t fused = 0;
    for (const Surfel& surfel : scene.tile().surfels) {
      fused += surfel.count;
      ASSERT_NEAR(surfel.centre().z, kFloorM, kNoiseM);
      ASSERT_GT(surfel.normal().z, 0.999);
      ASSERT_FLOAT_EQ(surfel.intensity, 7);
    }
    EXPECT_EQ(fused + left, kRuns * kReturns);
    EXPECT_NEAR(static_cast<double>(scene.tile().size()), 2500, 250);
  });
}

TEST(DenseLatticeFusion, DoesNotFlattenAThingOnTheFloor) {
  // It is as high as the depth gate, so half of its returns would pass for the floor's.
  constexpr float kHeightM = 0.05F;
  const auto is_on_it = [](float x, float y, float margin_m) {
    return std::max(std::abs(x - 0.6F), std::abs(y - 0.6F)) < 0.15F - margin_m;
  };
  ScannedTile scene;
  scene.scan(20'000, [&] {
    const float x = scene.uniform(0.1F, 1.1F);
    const float y = scene.uniform(0.1F, 1.1F);
    return Vector3f{x, y, kFloorM + (is_on_it(x, y, 0) ? kHeightM : 0)};
  });
  EXPECT_LT(scene.fuse().size(), 6000U);
  for (const Surfel& surfel : scene.tile().surfels) {
    if (is_on_it(surfel.mean.x, surfel.mean.y, 0.04F)) {
      EXPECT_NEAR(surfel.centre().z, kFloorM + kHeightM, kNoiseM);
    }
  }
}

}  // namespace
}  // namespace lissom::dense
