#include <gtest/gtest.h>

#include "mapper/simulated_run.hpp"
#include "simulation/builder.hpp"

namespace lissom {
namespace {

using simulation::furnished_rooms;
using simulation::ScannerKind;

TEST(Tracking, FollowsAWalkToMillimetresAndFindsGravityAndTheBiases) {
  const SimulatedRun run(furnished_rooms(), {.duration_s = 15});
  EXPECT_LT(run.error.rms_m, 0.003);
  EXPECT_LT(run.error.tilt_deg, 0.1);
  const Calibration& found = run.summary.calibration;
  EXPECT_LT((found.gyro_bias_rad_s - run.truth.calibration().gyro_bias_rad_s).norm(), 4e-4);
  EXPECT_LT((found.accel_bias_m_s2 - run.truth.calibration().accel_bias_m_s2).norm(), 0.02);
  EXPECT_TRUE(run.summary.warnings.empty());
  EXPECT_LT(run.trajectory.front().world_from_body.translation.norm(), 1e-9);
}

TEST(Tracking, FollowsASpinningLineScanner) {
  const SimulatedRun run(furnished_rooms(),
                         {.duration_s = 15, .scanner = {.kind = ScannerKind::kSpinningLine}});
  EXPECT_LT(run.error.rms_m, 0.005);
  EXPECT_TRUE(run.summary.warnings.empty());
}

TEST(Tracking, FollowsWornSensorsPastAPasserBy) {
  simulation::Scenario worn{.duration_s = 15, .scanner = {.wear = 1}, .imu = {.wear = 1}};
  worn.disturbances.movers = {{{Vector3(6, 2, 0), Vector3(6.4, 2.4, 1.8)}, {-0.5, 0, 0}}};
  for (const ScannerKind kind : {ScannerKind::kMultiBeam, ScannerKind::kSpinningLine}) {
    worn.scanner.kind = kind;
    const SimulatedRun run(furnished_rooms(), worn);
    EXPECT_LT(run.error.rms_m, kind == ScannerKind::kMultiBeam ? 0.005 : 0.025);
    EXPECT_TRUE(run.summary.warnings.empty());
  }
}

TEST(Tracking, StartsAtARun) {
  const SimulatedRun run(furnished_rooms(),
                         {.duration_s = 6, .walk = {.speed_m_s = 3, .sway = 2, .rest_s = 0}});
  EXPECT_LT(run.error.worst_m, 0.015);
  EXPECT_LT(run.error.tilt_deg, 0.3);
}

TEST(Tracking, StartsInMotionWithASpinningLineScanner) {
  const SimulatedRun run(
      furnished_rooms(),
      {.duration_s = 8, .walk = {.rest_s = 0}, .scanner = {.kind = ScannerKind::kSpinningLine}});
  EXPECT_LT(run.error.worst_m, 0.02);
}

/// Four beams that nod as they spin, and never retrace a line: a wall far ahead gets one upright
/// line from a sweep, and the next a little to the side.
Sweep nodding_sweep(const simulation::Scene& scene, const Vector3& place, int number,
                    simulation::Random& random) {
  Sweep sweep{simulation::Simulation::stamp_at(0.1 * number), {}};
  constexpr int kFirings = 4000;
  for (int firing = 0; firing < kFirings; ++firing) {
    const double offset_s = 0.1 * firing / kFirings;
    const double time_s = 0.1 * number + offset_s;
    for (const double beam_deg : {-2.0, -0.7, 0.7, 2.0}) {
      const double up = radians(8 + beam_deg + 28 * std::sin(radians(360 * 173.3 * time_s)));
      const double round = radians(360 * 10.16 * time_s);
      const Vector3 way(std::cos(up) * std::cos(round), std::cos(up) * std::sin(round),
                        std::sin(up));
      if (const auto hit = scene.cast(place, way, 40)) {
        const Vector3 point = (hit->range_m + random.normal(0.02)) * way;
        sweep.returns.push_back({point.cast<float>(), static_cast<float>(offset_s), 0});
      }
    }
  }
  return sweep;
}

TEST(Tracking, StaysAtRestInACorridorWithANoddingScanner) {
  simulation::Builder builder;
  builder.shell({-28, -9, 0}, {28, 9, 3});
  for (int room = -4; room < 4; ++room) {  // Each has a door on either side.
    const double x = 7 * room;
    for (const double y : {-1.4, 1.3}) builder.block({x + 0.5, y, 0}, {x + 6.5, y + 0.1, 3});
    for (const double y : {-9.0, 1.4}) builder.block({x + 3.4, y, 0}, {x + 3.5, y + 7.6, 3});
  }
  const simulation::Scene corridor(builder.solids);
  simulation::Random random(1, simulation::Random::Stream::kScanner);
  for (const double along_m : {2, 3, 4, 5, 11}) {
    Mapper mapper({.map = {.enabled = false}}, {true, Pose{}});
    for (int number = 0; number < 25; ++number) {
      mapper.add(nodding_sweep(corridor, {along_m, 0.1, 1.4}, number, random));
      for (int sample = 0; sample < 10; ++sample) {
        const auto noise = [&] { return Vector3::NullaryExpr([&] { return random.normal(1); }); };
        mapper.add(ImuSample{simulation::Simulation::stamp_at(0.1 * number + 0.01 * sample),
                             0.002 * Vector3(noise()),
                             Vector3(0, 0, kStandardGravity) + 0.02 * Vector3(noise())});
      }
    }
    mapper.finish();
    EXPECT_LT(mapper.trajectory().back().world_from_body.translation.norm(), 0.05) << along_m;
  }
}

TEST(Tracking, StartsInACarOnARoadWhereOnlyPolesShowTheWayAhead) {
  using simulation::Solid;
  std::vector<Solid> solids = {Solid::box({-500, -500, -1}, {500, 500, 0})};
  for (const double side : {-1, 1}) {
    solids.push_back(Solid::box({-500, side * 7 - 0.05, 0.4}, {500, side * 7 + 0.05, 0.8}));
    for (int pole = -10; pole < 30; ++pole) {
      const Vector3 foot(9 * pole + 4 * std::sin(pole * pole + side),
                         side * (11 + 3 * std::sin(3 * pole)), 0);
      solids.push_back(Solid::cylinder(foot, 0.12, 7));
    }
  }
  for (const double speed_m_s : {10, 25}) {
    const SimulatedRun run({simulation::Scene(solids),
                            {{0, 0, 0}, {200, 0, 0}, {200, 3, 0}, {-50, 3, 0}, {-50, 0, 0}}},
                           {.duration_s = 4,
                            .walk = {.speed_m_s = speed_m_s, .sway = 0.05, .rest_s = 0},
                            .scanner = {.firings = 1800}});
    EXPECT_LT(run.error.worst_m, 0.05) << speed_m_s;
    EXPECT_NEAR(run.trajectory.front().velocity_m_s.norm(), speed_m_s, 0.2);
  }
}

TEST(Tracking, NeedsNoImu) {
  const SimulatedRun run(furnished_rooms(), {.duration_s = 12}, Rig{});
  EXPECT_FALSE(run.summary.used_imu);
  EXPECT_LT(run.error.rms_m, 0.01);
}

TEST(Tracking, ClimbsANarrowStairwellWithoutJoiningItsStoreys) {
  const SimulatedRun run(simulation::stairwell(3), {.duration_s = 45});
  EXPECT_LT(run.error.worst_m, 0.03);
}

TEST(Tracking, LeansOnTheImuInABareCorridorAndSaysSo) {
  const SimulatedRun run(
      simulation::bare_corridor(40),
      {.duration_s = 28, .walk = {.speed_m_s = 2}, .scanner = {.max_range_m = 12}});
  EXPECT_LT(run.error.worst_m, 0.5);
  EXPECT_NE(run.warning_with("hardly fix the position"), "");
}

TEST(Tracking, CarriesThePoseAcrossADropout) {
  const SimulatedRun run(furnished_rooms(),
                         {.duration_s = 14, .scanner = {.dropout_from_s = 7, .dropout_to_s = 10}});
  EXPECT_LT(run.error.worst_m, 0.015);
  EXPECT_NE(run.warning_with("no returns from 7.0 to 10.0 s"), "");
}

TEST(Tracking, FollowsDeskewedKeyframesAMetreApartOrThroughANarrowView) {
  for (const auto& [every, half_view_deg] : {std::pair{10, 180}, std::pair{3, 35}}) {
    const simulation::Scenario scenario{
        .duration_s = 20,
        .walk = {.sway = 0.5},
        .scanner = {.firings = 360, .beams = 32, .vertical_field_deg = 70}};
    const simulation::Simulation truth(furnished_rooms(), scenario);
    int count = 0;
    const auto to_keyframe = [&, every = every, half_view_deg = half_view_deg](Sweep& sweep) {
      if (count++ % every != 0) sweep.returns.clear();
      const Pose from_world = truth.lidar_state(sweep.stamp_ns).world_from_body.inverse();
      for (LidarReturn& echo : sweep.returns) {
        const Pose seen_from =
            truth.lidar_state(sweep.stamp_ns + std::llround(1e9 * echo.offset_s)).world_from_body;
        echo = {(from_world * seen_from * echo.position.cast<double>()).cast<float>()};
      }
      std::erase_if(sweep.returns, [&](const LidarReturn& echo) {
        return std::abs(std::atan2(echo.position.y(), echo.position.x())) > radians(half_view_deg);
      });
    };
    const SimulatedRun run(furnished_rooms(), scenario, Rig{}, to_keyframe);
    EXPECT_EQ(run.trajectory.size(), (count + every - 1) / every);
    EXPECT_LT(run.error.rms_m, 0.03) << "every " << every;
    count = 0;
    const SimulatedRun with_imu(furnished_rooms(), scenario, {}, to_keyframe);
    EXPECT_EQ(with_imu.trajectory.size(), run.trajectory.size());
    EXPECT_LT(with_imu.error.rms_m, 0.03) << "every " << every;
  }
}

}  // namespace
}  // namespace lissom
