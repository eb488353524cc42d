#include "map/dense_map.hpp"

#include <gtest/gtest.h>

#include <numbers>

#include "geometry/rotation.hpp"
#include "map/dense_scene.hpp"

namespace lissom {
namespace {

class DenseMapWithNoise : public testing::TestWithParam<double> {};

TEST_P(DenseMapWithNoise, MakesOneThinLayerWithAnHonestSigma) {
  const double sigma_m = GetParam();
  DenseScene scene(0.02, sigma_m);
  // Neighbours share a patch's error, so it takes some square metres to sample the errors fairly.
  constexpr double kAreaM2 = 4;
  const auto floor = DenseScene::rectangle({-1, -1, 0}, 2 * kX, 2 * kY);
  scene.scan(floor, kAbove, 120'000);
  scene.scan(floor, kAside, 120'000);
  const auto surfels = scene.finish();

  EXPECT_EQ(surfels.size(), scene.map().size());
  EXPECT_NEAR(static_cast<double>(surfels.size()) / (kAreaM2 * kSurfelsPerM2), 1, 0.25);
  EXPECT_NEAR(scene.map().area_m2() / kAreaM2, 1, 0.25);
  EXPECT_LT(mean_of(surfels, height_m), sigma_m / 10);
  EXPECT_LT(mean_of(surfels, [](const auto& s) { return angle_deg(s, kZ); }), 2);
  // A Gaussian error is within its sigma 68 % of the time, and within 0.7 to 1.6 sigmas 52 to 89 %.
  const double within = mean_of(surfels, [](const auto& s) { return height_m(s) < s.sigma_m; });
  EXPECT_GT(within, 0.52);
  EXPECT_LT(within, 0.89);
}

INSTANTIATE_TEST_SUITE_P(FiveToFortyMillimetres, DenseMapWithNoise,
                         testing::Values(0.005, 0.015, 0.04));

TEST(DenseMap, StaysOneLayerHoweverOftenASurfaceIsSeen) {
  DenseScene scene;
  scene.add_heavy_tails();
  for (int lap = 0; lap < 10; ++lap) {
    scene.scan(kFloor, kAbove, 30'000);
    scene.scan(kFloor, kAside, 30'000);
  }
  const auto surfels = scene.finish();
  EXPECT_LT(static_cast<double>(surfels.size()), 1.35 * kSurfelsPerM2);
  EXPECT_LT(mean_of(surfels, [](const auto& s) { return height_m(s) > 0.01; }), 0.02);
}

TEST(DenseMap, KeepsBothFacesOfABoardThinnerThanTheNoise) {
  constexpr double kThicknessM = 0.01;
  DenseScene scene;
  for (int lap = 0; lap < 2; ++lap) {
    scene.scan(kFloor, kAbove, 15'000);
    scene.scan(DenseScene::rectangle({-0.5, -0.5, -kThicknessM}, kX, kY), -kAbove, 15'000);
  }
  const auto surfels = scene.finish();
  EXPECT_NEAR(static_cast<double>(surfels.size()) / kSurfelsPerM2, 2, 0.4);
  EXPECT_NEAR(mean_of(surfels, [](const auto& s) { return s.normal.z() > 0; }), 0.5, 0.05);
  const auto error_m = [](const DenseSurfel& surfel) {
    return std::abs(surfel.position.z() + (surfel.normal.z() > 0 ? 0 : kThicknessM));
  };
  EXPECT_LT(mean_of(surfels, error_m), 0.001);
}

TEST(DenseMap, KeepsAnEdgeSharp) {
  DenseScene scene;
  for (const Vector3& sensor : {Vector3(1.5, 0, 1), Vector3(1, 1, 1.5)}) {
    scene.scan(DenseScene::rectangle({0, 0, 0}, -0.4 * kX, kY), sensor, 12'000);
    scene.scan(DenseScene::rectangle({0, 0, 0}, -0.4 * kZ, kY), sensor, 12'000);
  }
  auto surfels = scene.finish();
  // Those from one to three spacings from the edge, which a plane fit over both faces would tilt.
  std::erase_if(surfels, [](const auto& s) {
    return std::abs(std::hypot(s.position.x(), s.position.z()) - 0.04) > 0.02;
  });
  const auto error_m = [](const auto& s) {
    return std::min(std::abs(s.position.x()), height_m(s));
  };
  const auto is_true = [](const auto& s) {
    return angle_deg(s, s.position.x() < s.position.z() ? kZ : kX) < 10;
  };
  EXPECT_LT(mean_of(surfels, error_m), 0.002);
  EXPECT_GT(mean_of(surfels, is_true), 0.9);
}

TEST(DenseMap, KeepsAPipeRound) {
  constexpr double kRadiusM = 0.08;
  DenseScene scene;
  for (int side = 0; side < 8; ++side) {
    const auto outward = [=](double u) {
      const double angle = std::numbers::pi / 4 * (side + 3 * (u - 0.5));
      return Vector3(std::cos(angle), std::sin(angle), 0);
    };
    scene.scan([&](double u, double v) { return Vector3(kRadiusM * outward(u) + v * kZ); },
               2 * outward(0.5) + 0.5 * kZ, 4'000);
  }
  const auto surfels = scene.finish();
  const auto error_m = [](const DenseSurfel& s) { return s.position.head<2>().norm() - kRadiusM; };
  EXPECT_NEAR(mean_of(surfels, error_m), 0, 0.002);
  EXPECT_LT(mean_of(surfels, [&](const auto& s) { return std::abs(error_m(s)); }), 0.003);
}

TEST(DenseMap, KeepsLoneReturnsAndWidensTheirDiscs) {
  DenseScene scene(0.05);
  // One return to a square of four spacings, on a wall 10 m away.
  scene.scan(DenseScene::rectangle({10, -4, -2.5}, 8 * kY, 5 * kZ), Vector3::Zero(), 1'000);
  const auto surfels = scene.finish();
  EXPECT_GT(surfels.size(), 900U);
  EXPECT_GT(mean_of(surfels, [](const auto& s) { return s.radius_m; }), 0.075);
  EXPECT_GT(mean_of(surfels, [](const auto& s) { return angle_deg(s, -kX) < 5; }), 0.9);
}

TEST(DenseMap, SpacesSurfelsByTheBeamWidthAtLongRange) {
  DenseScene scene;
  scene.scan(kFloor, 30 * kZ, 20'000);  // The beam is 6 cm wide there: three spacings.
  EXPECT_NEAR(static_cast<double>(scene.finish().size()) / kSurfelsPerM2, 1.0 / 9, 0.04);
}

TEST(DenseMap, IsAsPreciseFarFromTheOriginAndAskew) {
  const Pose map_from_scene{exp_rotation({0.5, -0.7, 0.3}), {4e5, -3e5, 2e3}};
  DenseScene scene;
  scene.scan([&](double u, double v) { return map_from_scene * kFloor(u, v); },
             map_from_scene * kAbove, 50'000);
  const auto surfels = scene.finish();
  const auto error_m = [&](const DenseSurfel& surfel) {
    return std::abs((map_from_scene.inverse() * surfel.position).z());
  };
  EXPECT_NEAR(static_cast<double>(surfels.size()) / kSurfelsPerM2, 1, 0.25);
  EXPECT_LT(mean_of(surfels, error_m), 0.0015);
}

TEST(DenseMap, CountsReturnsAveragesIntensityAndKeepsTheLastTime) {
  DenseScene scene;
  scene.scan(kFloor, kAbove, 30'000, 10);
  scene.scan(kFloor, kAbove, 30'000, 30);  // From 1.1 to 2 s.
  const auto surfels = scene.finish();
  const double mean_count = mean_of(surfels, [](const auto& s) { return s.count; });
  EXPECT_NEAR(mean_count * static_cast<double>(surfels.size()), 60'000, 600);
  EXPECT_NEAR(mean_of(surfels, [](const auto& s) { return s.intensity; }), 20, 1);
  EXPECT_NEAR(mean_of(surfels, [](const auto& s) { return s.time_s; }), 1.9, 0.1);
}

TEST(DenseMap, CountsTheReturnsThatItSkipsAndTakesInWhatIsNewAmongThem) {
  DenseScene scene;
  for (int pass = 0; pass < 6; ++pass) scene.scan(kFloor, kAbove, 100'000);
  // A board 10 cm above the floor, in zones that have converged, for longer than returns wait.
  for (int pass = 0; pass < 8; ++pass)
    scene.scan(DenseScene::rectangle({0.1, 0.1, 0.1}, 0.3 * kX, 0.3 * kY), kAbove, 10'000);
  const auto surfels = scene.finish();
  const auto size = static_cast<double>(surfels.size());
  const auto is_high = [](const DenseSurfel& surfel) { return surfel.position.z() > 0.09; };
  EXPECT_NEAR(size * mean_of(surfels, [&](const auto& s) { return is_high(s) ? 0 : s.count; }),
              600'000, 12'000);
  EXPECT_NEAR(size * mean_of(surfels, is_high) / (0.09 * kSurfelsPerM2), 1.1, 0.25);
}

TEST(DenseMap, IsEmptyWithoutReturns) {
  DenseScene scene;
  scene.map().fuse({});
  scene.map().fuse({.points = {{Vector3f::Zero(), Vector3f::Zero(), 0}}});  // No beam, no return.
  EXPECT_TRUE(scene.finish().empty());
  EXPECT_EQ(scene.map().area_m2(), 0);
}

TEST(DenseMap, WidensTheDiscsOfASparseSurfaceOnlyFarFromTheSensor) {
  const auto widest_m = [](double range_m) {
    DenseScene scene(0.1);
    scene.scan(DenseScene::rectangle({0.5, 0.5, 3}, 1.5 * kX, 1.5 * kY), {1.25, 1.25, 3 + range_m},
               40);
    return std::ranges::max(scene.finish(), {}, &DenseSurfel::radius_m).radius_m;
  };
  EXPECT_GT(widest_m(10), 0.15);  // Returns lie 0.24 m apart.
  EXPECT_LT(widest_m(0.8), 0.1);
}

}  // namespace
}  // namespace lissom
