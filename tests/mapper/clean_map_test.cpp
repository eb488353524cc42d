#include <gmock/gmock.h>

#include "mapper/simulated_run.hpp"
#include "simulation/builder.hpp"

namespace lissom {
namespace {

using Box = Eigen::AlignedBox3d;
using simulation::Scenario;
using simulation::World;

/// The dense map of a simulated recording, in the true frame.
struct MappedWorld {
  MappedWorld(World world, const Scenario& scenario,
              const Settings& settings = {.map = {.resolution_m = 0.04}})
      : truth(std::move(world), scenario) {
    Mapper mapper(settings, truth.rig());
    while (auto measurement = truth.next()) {
      std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
    }
    mapper.finish();
    summary = mapper.summary();
    error =
        compare_with_truth(mapper.trajectory(), truth,
                           summary.used_imu ? simulation::Body::kImu : simulation::Body::kLidar);
    mapper.visit_surfels([&](std::span<const DenseSurfel> batch) {
      for (const DenseSurfel& surfel : batch) {
        surfels.emplace_back(surfel).position = error.truth_from_estimate * surfel.position;
      }
    });
  }

  template <typename Predicate>
  [[nodiscard]] double count(const Predicate& holds) const {
    return static_cast<double>(std::ranges::count_if(surfels, holds));
  }
  [[nodiscard]] double inside(const Box& box) const {
    return count([&](const DenseSurfel& surfel) { return box.contains(surfel.position); });
  }
  /// Those far from any surface, and not marked.
  [[nodiscard]] double strays() const {
    return count([&](const DenseSurfel& surfel) {
      return !surfel.is_doubtful && truth.distance_to_surface_m(surfel.position) > 0.1;
    });
  }
  [[nodiscard]] double size() const { return static_cast<double>(surfels.size()); }

  simulation::Simulation truth;
  MapperSummary summary;
  simulation::TrajectoryError error;
  std::vector<DenseSurfel> surfels;
};

const Box kRod(Vector3(4.9, 2.9, 0.3), Vector3(5.1, 3.1, 2.4));
const Box kBush(Vector3(8.6, 4.9, 0.4), Vector3(9.4, 5.7, 1.8));

World parlour() {
  simulation::Builder builder;
  builder.shell({0, 0, 0}, {10, 6, simulation::kCeilingM});
  builder.cabinet({2.5, 5.6, 0}, {1.4, 0.7, 2.1});
  builder.cabinet({6.5, 5.3, 0}, {1.2, 1.3, 1.9});
  builder.cabinet({9.5, 1.5, 0}, {0.7, 1, 1.5}, 20);
  builder.cabinet({0.5, 2, 0}, {0.6, 1.3, 2.1}, -10);
  builder.post({5, 3, 0}, 0.006, simulation::kCeilingM);
  simulation::Random random(1, simulation::Random::Stream::kWorld);
  for (int leaf = 0; leaf < 500; ++leaf) {
    const Vector3 shares = Vector3::NullaryExpr([&] { return random.uniform(0, 1); });
    const Vector3 place = kBush.min() + shares.cwiseProduct(kBush.sizes());
    builder.block(place, place + Vector3::Constant(0.04) - 0.038 * Vector3::Unit(leaf % 3));
  }
  return {simulation::Scene(std::move(builder.solids)),
          {{2, 1.4, 0}, {8, 1.4, 0}, {8, 3.9, 0}, {2, 3.9, 0}}};
}

Scenario worn_walk(double duration_s = 9) {
  return {.duration_s = duration_s,
          .walk = {.speed_m_s = 1.6},
          .scanner = {.wear = 1},
          .imu = {.wear = 1}};
}

TEST(CleanMap, LosesSmokeAndMixedReturnsButNoRodAndNoLeaves) {
  const MappedWorld clear(parlour(), worn_walk());
  EXPECT_LT(clear.strays(), 0.004 * clear.size());
  Scenario scenario = worn_walk();
  scenario.disturbances = {.smoke_from_s = 6, .smoke_to_s = 8.5};
  const MappedWorld smoky(parlour(), scenario);
  EXPECT_LT(smoky.strays(), 0.01 * smoky.size());
  for (const MappedWorld* mapped : {&clear, &smoky}) {
    for (double z = 1; z < 1.8; z += 0.2)
      EXPECT_GT(mapped->inside({Vector3(4.9, 2.9, z), Vector3(5.1, 3.1, z + 0.2)}), 0) << z;
    EXPECT_GT(mapped->inside(kBush), 400);
  }
  EXPECT_GT(smoky.inside(kRod), 0.6 * clear.inside(kRod));
}

TEST(CleanMap, LosesAPasserBy) {
  Scenario scenario = worn_walk();
  scenario.disturbances.movers = {{{Vector3(8, 2.4, 0), Vector3(8.4, 2.8, 1.8)}, {-0.8, 0, 0}}};
  const MappedWorld mapped(parlour(), scenario);
  EXPECT_LT(mapped.strays(), 0.01 * mapped.size());
}

TEST(CleanMap, LosesTheRoomBehindAMirrorAndKeepsTheOneBehindADoor) {
  Scenario scenario = worn_walk(14);
  scenario.disturbances.reflectors = {{{Vector3(4, 0.01, 0.7), Vector3(5.6, 0.01, 2.1)}}};
  const MappedWorld mapped(parlour(), scenario);
  const Box behind(Vector3(-20, -20, -5), Vector3(30, -0.3, 9));
  EXPECT_LT(mapped.inside(behind), 0.03 * mapped.size());
  EXPECT_LT(mapped.strays(), 0.01 * mapped.size());

  const MappedWorld doors(simulation::furnished_rooms(), worn_walk(4));
  EXPECT_GT(doors.inside({Vector3(7.2, 0, -1), Vector3(13, 8, 4)}), 1000);
  EXPECT_LT(doors.count(std::mem_fn(&DenseSurfel::is_doubtful)), 0.002 * doors.size());
}

/// With houses and posts on both sides, and a wall along part of it.
World street() {
  simulation::Builder builder;
  builder.block({-60, -30, -1}, {160, 30, 0});
  for (int i = -3; i < 10; ++i) {
    for (const int side : {-1, 1}) {
      builder.cabinet({15.0 * i + 2 * side, side * (14.0 + i % 3), 0}, {9, 8, 9}, 3 * i);
      builder.post({15.0 * i + 7, side * 6.5, 0}, 0.12, 6);
    }
  }
  builder.block({8, 2.5, 0}, {28, 2.8, 3});
  return {simulation::Scene(std::move(builder.solids)),
          {{0, 0, 0}, {140, 0, 0}, {140, 1, 0}, {0, 1, 0}}};
}

Scenario drive() {
  return {.duration_s = 8,
          .walk = {.speed_m_s = 6, .sway = 0.05, .rest_s = 0},
          .scanner = {.beams = 32, .vertical_field_deg = 40, .max_range_m = 50},
          .imu_from_lidar = {}};
}

TEST(CleanMap, LosesWhatTravelsAlongAndKeepsTheWallThatItRunsBeside) {
  const MappedWorld alone(street(), drive(), {});
  Scenario scenario = drive();
  for (const Box& box : {Box(Vector3(6, -1.2, -1), Vector3(14, 1.2, 2)),
                         Box(Vector3(-7, -4.8, -1), Vector3(3, -2.4, 2)),
                         Box(Vector3(1.2, -0.6, -0.6), Vector3(1.3, -0.5, -0.3))}) {
    scenario.disturbances.movers.push_back({box, Vector3::Zero(), true});
  }
  const MappedWorld queued(street(), scenario, {});
  EXPECT_LT(queued.strays(), 0.005 * queued.size());
  const Box wall(Vector3(8, 2.4, 0.3), Vector3(28, 2.6, 3));
  EXPECT_GT(alone.inside(wall), 15'000);
  EXPECT_GT(queued.inside(wall), 0.9 * alone.inside(wall));
}

TEST(CleanMap, LosesReflectionsUnderAWetRoad) {
  Scenario scenario = drive();
  scenario.disturbances.reflectors = {{{Vector3(0, -3, 0.001), Vector3(60, 2, 0.001)}, 0.01}};
  const MappedWorld mapped(street(), scenario, {});
  const auto is_under = [](const DenseSurfel& surfel) {
    return surfel.position.z() < -0.7 && std::abs(surfel.position.y()) < 2 &&
           std::abs(surfel.position.x() - 22) < 15 && !surfel.is_doubtful;
  };
  EXPECT_LT(mapped.count(is_under), 10);
}

TEST(CleanMap, HasEvenIntensitiesFromUnevenLasers) {
  const auto unevenness = [](bool learns) {
    const MappedWorld mapped(parlour(), worn_walk(3), {.calibration = {.learn = learns}});
    Eigen::Array3d sums = Eigen::Array3d::Zero();
    for (const DenseSurfel& surfel : mapped.surfels) {
      const Box bare_wall(Vector3(1, -0.05, 0.2), Vector3(9, 0.05, 2.6));
      if (bare_wall.contains(surfel.position))
        sums += Eigen::Array3d(1, surfel.intensity, surfel.intensity * surfel.intensity);
    }
    return std::sqrt(sums[2] * sums[0] / (sums[1] * sums[1]) - 1);
  };
  EXPECT_LT(unevenness(true), 0.35 * unevenness(false));
}

TEST(Levelling, WithoutAnImuIsByFloorsAndWallsUnlessItIsSwitchedOff) {
  Settings settings{.imu = {.enabled = false}, .map = {.enabled = false}};
  const MappedWorld level(simulation::furnished_rooms(), worn_walk(6), settings);
  EXPECT_LT(level.error.tilt_deg, 0.3);
  EXPECT_THAT(level.summary.notes, testing::Contains(testing::HasSubstr("levelled")));
  settings.map.level = false;
  EXPECT_GT(MappedWorld(simulation::furnished_rooms(), worn_walk(6), settings).error.tilt_deg, 5);
}

TEST(Levelling, IsNotByTheGroundAlone) {
  simulation::Builder builder;
  builder.block({-40, -40, -1}, {40, 40, 0});
  for (int i = 0; i < 49; ++i)
    builder.post({4.0 * (i % 7) - 9 + 0.1 * i, 5.0 * (i - i % 7) / 7 - 12, 0}, 0.1, 4);
  const MappedWorld wood(
      {simulation::Scene(std::move(builder.solids)), {{0, 0, 0}, {12, 0, 0}, {12, 1, 0}}},
      worn_walk(4), {.imu = {.enabled = false}, .map = {.enabled = false}});
  EXPECT_THAT(wood.summary.notes, testing::Not(testing::Contains(testing::HasSubstr("levelled"))));
}

}  // namespace
}  // namespace lissom
