#include <gmock/gmock.h>

#include "mapper/mapper.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/simulation.hpp"

namespace lissom {
namespace {

using simulation::Scenario;
using simulation::Simulation;
using testing::Contains;
using testing::HasSubstr;

Settings without_dense_map() {
  Settings settings;
  settings.map.enabled = false;
  return settings;
}

double worst_error_of(const Mapper& mapper, const Simulation& truth) {
  const bool used_imu = mapper.summary().used_imu;
  return simulation::compare_with_truth(
             mapper.odometry(), truth, used_imu ? simulation::Body::kImu : simulation::Body::kLidar)
      .worst_m;
}

/// Feeds a drive with wheels under the IMU. `scale_at` is what they tell for each metre.
void drive_on_wheels(Mapper& mapper, Simulation& truth,
                     const std::function<double(double)>& scale_at) {
  Pose told;
  Pose before = truth.imu_state(Simulation::stamp_at(0)).world_from_body;
  for (int sample = 0; auto measurement = truth.next();) {
    const std::int64_t stamp_ns = std::visit([](auto& one) { return one.stamp_ns; }, *measurement);
    for (; 0.02 * sample < Simulation::time_at(stamp_ns) + 0.3; ++sample) {
      const Pose now = truth.imu_state(Simulation::stamp_at(0.02 * sample)).world_from_body;
      Pose step = std::exchange(before, now).inverse() * now;
      step.translation *= scale_at(0.02 * sample);
      told = told * step;
      mapper.add_wheels({Simulation::stamp_at(0.02 * sample), told});
    }
    std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
  }
  mapper.finish();
}

TEST(Wheels, CarryACartThroughABareCorridorWithOrWithoutAnImuThoughTheySpin) {
  for (const bool has_imu : {true, false}) {
    Simulation truth(simulation::bare_corridor(40), {.duration_s = 30,
                                                     .walk = {.speed_m_s = 1.5, .sway = 0},
                                                     .scanner = {.firings = 500, .max_range_m = 8},
                                                     .imu = {.accel_bias_walk = 2e-3}});
    Rig rig = truth.rig();
    rig.has_imu = has_imu;
    Mapper mapper(without_dense_map(), rig);
    drive_on_wheels(mapper, truth, [](double s) { return s > 18 && s < 19 ? 1.7 : 1.04; });
    EXPECT_LT(worst_error_of(mapper, truth), 0.2) << has_imu;
    EXPECT_THAT(mapper.summary().notes,
                Contains(testing::ContainsRegex("are (3.[6-9]|4.[0-4]) % too long.*slipped")));
    EXPECT_THAT(mapper.summary().warnings, Contains(HasSubstr("rests on the wheels")));
  }
}

TEST(Wheels, HoldARigAtRestWhereNothingElseDoes) {
  simulation::World corridor = simulation::bare_corridor(40);
  corridor.route = {{20, 0, 0}, {30, 0, 0}};
  Simulation truth(corridor, {.duration_s = 20,
                              .walk = {.rest_s = 20},
                              .scanner = {.firings = 500, .max_range_m = 8},
                              .imu = {.accel_bias_walk = 2e-3}});
  Mapper mapper(without_dense_map(), truth.rig());
  drive_on_wheels(mapper, truth, [](double) { return 1; });
  const std::vector<BodyState> poses = mapper.trajectory();
  EXPECT_LT(
      (poses.back().world_from_body.translation - poses[0].world_from_body.translation).norm(),
      0.01);
}

TEST(Wheels, DoNoHarmWhenTheyStandWhileTheRigIsCarried) {
  Simulation truth(simulation::furnished_rooms(), {.duration_s = 10, .scanner = {.firings = 500}});
  Mapper mapper(without_dense_map(), truth.rig());
  for (int i = 0; i < 500; ++i) mapper.add_wheels({Simulation::stamp_at(0.02 * i), {}});
  while (auto one = truth.next()) std::visit([&](auto& it) { mapper.add(std::move(it)); }, *one);
  mapper.finish();
  EXPECT_LT(worst_error_of(mapper, truth), 0.01);
}

/// A walk with a second LiDAR that faces backward, and whose stamps are 20 ms late.
class TwoLidars : public testing::Test {
 protected:
  void walk(const std::optional<Pose>& given, const Settings& settings = without_dense_map()) {
    Scenario second = scenario;
    second.imu_from_lidar = scenario.imu_from_lidar * mount;
    second.scanner = rear_scanner;
    Simulation rear(simulation::furnished_rooms(), second);
    truth.emplace(simulation::furnished_rooms(), scenario);
    Rig rig = truth->rig();
    rig.lidars = {{"front"}, {"rear", given}};
    mapper.emplace(settings, rig);
    while (auto measurement = truth->next()) {
      const auto* sample = std::get_if<ImuSample>(&*measurement);
      for (auto other = sample != nullptr ? rear.next() : std::nullopt; other;
           other = rear.next()) {
        auto* sweep = std::get_if<Sweep>(&*other);
        if (sweep == nullptr) break;
        sweep->stamp_ns += 20'000'000;
        for (LidarReturn& echo : sweep->returns) echo.lidar = 1;
        mapper->add(std::move(*sweep));
      }
      std::visit([&](auto& one) { mapper->add(std::move(one)); }, *measurement);
    }
    mapper->finish();
  }
  void expect_mount_found() const {
    const LidarCalibration rear = mapper->summary().lidars.at(1);
    const Pose found = rear.first_from_lidar.value_or(Pose());
    EXPECT_LT(degrees(found.rotation.angularDistance(mount.rotation)), 0.1);
    EXPECT_LT((found.translation - mount.translation).norm(), 0.01);
    EXPECT_NEAR(rear.lag_s, 0.02, 0.002);
  }

  const Pose mount{exp_rotation({0.1, 0.4, 3}), {-0.4, 0.05, 0.1}};
  Scenario scenario{.duration_s = 22, .walk = {.speed_m_s = 1.4}, .scanner = {.firings = 500}};
  simulation::ScannerOptions rear_scanner = scenario.scanner;
  std::optional<Simulation> truth;
  std::optional<Mapper> mapper;
};

TEST_F(TwoLidars, AreRefinedFromADrawingAndFusedToOneSharpSurface) {
  Settings settings;
  settings.map.resolution_m = 0.05;
  rear_scanner.range_noise_m = 0.025;
  walk(mount * Pose{exp_rotation({0.02, 0, -0.015}), {0.03, 0.02, -0.02}}, settings);
  expect_mount_found();
  std::vector<Vector3> places;
  mapper->visit_surfels([&](auto batch) {
    for (const DenseSurfel& surfel : batch) places.push_back(surfel.position);
  });
  const auto error =
      simulation::compare_with_truth(mapper->trajectory(), *truth, simulation::Body::kImu);
  EXPECT_LT(error.rms_m, 0.003);
  EXPECT_LT(simulation::surface_error_m(places, *truth, error.truth_from_estimate), 0.003);
}

TEST_F(TwoLidars, ArePlacedByTheMotionWithNoCommonViewWhateverWasRecorded) {
  scenario.scanner.horizontal_field_deg = rear_scanner.horizontal_field_deg = 150;
  scenario.scanner.vertical_field_deg = rear_scanner.vertical_field_deg = 60;
  for (const std::optional<Pose>& given : {std::optional<Pose>(), std::optional(Pose())}) {
    walk(given);
    expect_mount_found();
  }
}

TEST_F(TwoLidars, StandInForEachOther) {
  scenario.scanner.dropout_from_s = 11;
  scenario.scanner.dropout_to_s = 17;
  rear_scanner.dropout_from_s = 18;
  rear_scanner.dropout_to_s = 20;
  walk(mount);
  EXPECT_LT(worst_error_of(*mapper, *truth), 0.015);
  EXPECT_THAT(mapper->summary().warnings, testing::IsEmpty());
  EXPECT_THAT(mapper->summary().notes, Contains(HasSubstr("front was silent for 6")));
}

TEST_F(TwoLidars, LeaveOutOneThatCannotBePlacedAndSaySo) {
  scenario.duration_s = scenario.walk.rest_s = 6;
  walk({});
  EXPECT_FALSE(mapper->summary().lidars.at(1).first_from_lidar);
  EXPECT_THAT(mapper->summary().warnings, Contains(HasSubstr("rear is not used")));

  Mapper lone(without_dense_map(), {});
  lone.add(Sweep{0, {{{1, 2, 3}, 0, 0, 0, 1}}});
  EXPECT_THAT(lone.summary().warnings, Contains(HasSubstr("does not list")));
}

}  // namespace
}  // namespace lissom
