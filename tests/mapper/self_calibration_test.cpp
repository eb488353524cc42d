#include <gmock/gmock.h>

#include "mapper/simulated_run.hpp"

namespace lissom {
namespace {

using simulation::Scenario;
using testing::IsEmpty;

/// Tracks a walk whose measurements `spoil` has changed, and returns what was learnt.
template <typename Spoil>
Intrinsics learn_from(const Scenario& scenario, const Spoil& spoil) {
  simulation::Simulation source(simulation::furnished_rooms(), scenario);
  Mapper mapper({.map = {.enabled = false}}, source.rig());
  while (auto measurement = source.next()) {
    std::visit([&](auto& one) { spoil(one), mapper.add(std::move(one)); }, *measurement);
  }
  mapper.finish();
  return mapper.summary().intrinsics;
}

struct KnownErrors {
  void operator()(Sweep& sweep) const {
    for (LidarReturn& echo : sweep.returns) {
      Vector3f& point = echo.position;
      const long laser = std::lround(degrees(std::asin(point.normalized().z())) / 2 + 7.5);
      if (laser == 3 || laser == 12) point += (laser == 3 ? 0.02F : -0.02F) * point.normalized();
      if (laser == 6) point += 0.003F * Vector3f::UnitZ().cross(point);
      if (laser == 8) point.z() += 0.004F * point.norm();
    }
  }
  void operator()(ImuSample& sample) const { sample.gyro_rad_s.z() *= 1.01; }
};

TEST(SelfCalibration, FindsEachLasersErrorsAndTheGyroscopesScale) {
  const Intrinsics found = learn_from({.duration_s = 22}, KnownErrors());
  ASSERT_EQ(found.laser_range_m.size(), 16);
  for (int laser = 0; laser < 16; ++laser) {
    EXPECT_NEAR(found.laser_range_m[laser],
                laser == 3    ? -0.02
                : laser == 12 ? 0.02
                              : 0,
                0.002)
        << laser;
  }
  // What all lasers share is in the smooth field, or the mounting.
  EXPECT_NEAR(found.laser_azimuth_rad.at(6) - found.laser_azimuth_rad[7], -0.003, 3e-4);
  EXPECT_NEAR(found.laser_elevation_rad.at(8) - found.laser_elevation_rad[7], -0.004, 4e-4);
  EXPECT_NEAR(found.gyro_scale.at(8), -0.01, 0.002);
  EXPECT_NEAR(found.slant_m, 0, 0.002);
}

TEST(SelfCalibration, LeavesGoodSensorsAlone) {
  for (const std::uint32_t seed : {1, 2, 3}) {
    const Intrinsics found =
        learn_from({.duration_s = 12, .seed = seed, .scanner = {.firings = 450}}, [](auto&) {});
    for (const auto& list :
         {found.laser_range_m, found.laser_elevation_rad, found.laser_azimuth_rad,
          found.beam_field_rad, found.gyro_scale, found.accel_scale}) {
      EXPECT_THAT(list, IsEmpty()) << seed;
    }
    EXPECT_EQ(found.slant_m, 0);
  }
}

TEST(SelfCalibration, LearnsNothingFromARigThatStandsStill) {
  const Scenario still{.duration_s = 14, .walk = {.rest_s = 20}, .scanner = {.firings = 450}};
  EXPECT_THAT(learn_from(still, KnownErrors()).laser_range_m, IsEmpty());
}

}  // namespace
}  // namespace lissom
