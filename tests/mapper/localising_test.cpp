#include <gmock/gmock.h>

#include <fstream>

#include "mapper/mapper.hpp"
#include "simulation/accuracy.hpp"
#include "simulation/simulation.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

using simulation::Simulation;

/// A robot that localises, in real time, in a map of a walk.
class Localising : public testing::Test {
 protected:
  void map(simulation::World walked, double duration_s) {
    world = std::move(walked);
    Simulation walk(world, {.duration_s = duration_s,
                            .walk = {.speed_m_s = 1.8},
                            .scanner = {.firings = 500, .vertical_field_deg = 60}});
    Settings settings;
    settings.map.resolution_m = 0.1;
    Mapper mapper(settings, walk.rig());
    while (auto one = walk.next()) std::visit([&](auto& it) { mapper.add(std::move(it)); }, *one);
    mapper.finish();
    std::ofstream file(folder / "map.lissom", std::ios::binary);
    mapper.save([&](auto bytes) {
      file.write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes));
    });
    file.close();
    saved_from_truth =
        simulation::compare_with_truth(mapper.trajectory(), walk, simulation::Body::kImu)
            .truth_from_estimate.inverse();
    rig = walk.rig();
    switch_on();
  }
  void switch_on() {
    robot.emplace(Settings(), rig, PriorMap{folder / "map.lissom", PriorMap::Use::kLocalise});
    robot->run_in_real_time();
  }

  /// It stands at a place of the route, facing along a direction. Returns its true pose in the map.
  Pose stand(const Vector3& place, const Vector3& ahead, double duration_s) {
    Simulation rest({world.scene, {place, place + ahead}}, {.duration_s = duration_s,
                                                            .seed = 2,
                                                            .walk = {.rest_s = duration_s + 1},
                                                            .scanner = {.vertical_field_deg = 60}});
    while (auto one = rest.next()) {
      std::visit(
          [&](auto& it) {
            it.stamp_ns += elapsed_ns;
            latest_ns = it.stamp_ns;
            robot->add(std::move(it));
          },
          *one);
    }
    elapsed_ns = latest_ns - Simulation::kStartNs + 5'000'000;
    return saved_from_truth * rest.lidar_state(Simulation::kStartNs).world_from_body;
  }

  /// Infinite while it is not found.
  [[nodiscard]] double miss_m(const Pose& truth) const {
    const std::optional<Pose> world_from_map = robot->status().world_from_map;
    const std::optional<PropagatedState> now = robot->propagate(latest_ns);
    if (!world_from_map || !now) return HUGE_VAL;
    const Pose found = *world_from_map * now->map_from_lidar;
    return (found.translation - truth.translation).norm() +
           found.rotation.angularDistance(truth.rotation);
  }

  ScratchFolder folder;
  simulation::World world = simulation::furnished_rooms();
  Pose saved_from_truth;
  Rig rig;
  std::optional<Mapper> robot;
  std::int64_t elapsed_ns = 0;
  std::int64_t latest_ns = 0;
};

TEST_F(Localising, FindsARigThatStandsStillAndAgainAfterItIsCarriedAway) {
  map(simulation::furnished_rooms(), 18);
  EXPECT_LT(miss_m(stand(world.route[1], {0.6, -0.8, 0}, 6)), 0.03);
  EXPECT_GT(robot->status().fit.value_or(0), 0.8);
  EXPECT_THAT(robot->status().loops,
              testing::ElementsAre(testing::Field(&LoopClosure::finds_saved_map, true)));
  EXPECT_LT(miss_m(stand(world.route[world.route.size() / 2 + 1], {-1, 0.3, 0}, 14)), 0.03);
}

TEST_F(Localising, DoesNotGuessBetweenTwinStoreys) {
  map(simulation::twin_storeys(20), 40);
  stand((world.route[0] + world.route[1]) / 2, {1, 0, 0}, 8);
  EXPECT_FALSE(robot->status().world_from_map);
}

TEST_F(Localising, TakesARoughHintAndLooksAgainAtOneThatDisagrees) {
  map(simulation::furnished_rooms(), 18);
  const Pose truth = stand(world.route[2], {0.6, 0.8, 0}, 0.5);
  robot.reset();
  // A map that is continued is never searched by one view alone.
  robot.emplace(Settings(), rig, PriorMap{folder / "map.lissom"});
  robot->run_in_real_time();
  EXPECT_EQ(miss_m(stand(world.route[2], {0.6, 0.8, 0}, 5)), HUGE_VAL);
  robot->hint_pose(Pose{Quaternion::Identity(), {1, -0.8, -7}} * truth *
                   Pose{exp_rotation({0, 0, 0.4}), Vector3::Zero()});
  EXPECT_LT(miss_m(stand(world.route[2], {0.6, 0.8, 0}, 4)), 0.05);

  switch_on();
  stand(world.route[2], {0.6, 0.8, 0}, 6);
  robot->hint_pose(truth);
  stand(world.route[2], {0.6, 0.8, 0}, 2);
  EXPECT_EQ(robot->status().outages, 0) << "a hint that agrees changes nothing";
  robot->hint_pose(Pose{Quaternion::Identity(), {50, 0, 0}} * truth);
  stand(world.route[2], {0.6, 0.8, 0}, 2);
  EXPECT_EQ(robot->status().outages, 1);
}

}  // namespace
}  // namespace lissom
