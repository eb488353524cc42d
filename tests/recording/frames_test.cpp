#include "geometry/rotation.hpp"
#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

Pose pose_of(const Vector3& rotation_vector, const Vector3& translation = Vector3::Zero()) {
  return {exp_rotation(rotation_vector), translation};
}

/// The IMU is 1 m ahead of the base and rotated to the left; the LiDAR is on a mast 2 m above the
/// base.
std::vector<Event> rig_on(const std::string& topic) {
  std::vector<Event> events = walk(5);
  for (const double time_s : {0.0, 0.2}) {
    events.push_back(transform_event(topic, at(time_s), "/base", "imu",
                                     pose_of({0, 0, radians(90)}, {1, 0, 0})));
    events.push_back(
        transform_event(topic, at(time_s), "base", "mast", pose_of({0, 0, 0}, {0, 0, 2})));
    events.push_back(transform_event(topic, at(time_s), "mast", "/lidar", Pose{}));
    events.push_back(transform_event("/tf", at(time_s), "odom", "base", pose_of({0, 0, time_s})));
  }
  return events;
}

TEST(Extrinsics, AreChainedThroughFixedLinksOnEitherTopic) {
  for (const char* topic : {"/tf_static", "/tf"}) {
    const Replay read = replay_events(rig_on(topic));
    ASSERT_TRUE(read.rig.imu_from_lidar);
    EXPECT_LT((*read.rig.imu_from_lidar * Vector3(3, 0, 0) - Vector3(0, -2, 2)).norm(), 1e-9);
    expect_timed_ring(read.sweeps[2], at(0.2));
  }
}

TEST(Extrinsics, FromTheSettingsComeFirst) {
  Settings settings;
  settings.lidar.pose_in_imu = pose_of({0, 0, 0}, {7, 8, 9});
  const Rig rig = replay_events(rig_on("/tf_static"), settings).rig;
  EXPECT_EQ(rig.imu_from_lidar.value().translation, Vector3(7, 8, 9));
}

TEST(Extrinsics, AreUnknownWithoutTransformsOrWithOneFrameForBothSensors) {
  EXPECT_FALSE(replay_events(walk(5)).rig.imu_from_lidar);
  const Rig rig = replay_events({cloud_event(timed_ring(), at(0), at(0.1)),
                                 imu_event(at(0), {0, 0, 0}, {0, 0, 1}, "lidar")})
                      .rig;
  EXPECT_TRUE(rig.has_imu);
  EXPECT_FALSE(rig.imu_from_lidar);
}

TEST(Extrinsics, OfABuiltInImuAreTheMakersUnlessATransformGivesThem) {
  const auto lidars_x = [](const Cloud& cloud, const char* lidar, const char* imu,
                           bool has_link = false) {
    std::vector<Event> events{cloud_event(cloud, at(0), at(0.1), lidar),
                              imu_event(at(0), {0, 0, 0}, {0, 0, 1}, imu)};
    if (has_link) events.push_back(transform_event("/tf_static", at(0), imu, lidar, Pose{}));
    return Vector3(replay_events(events).rig.imu_from_lidar.value() * Vector3::UnitX()).x();
  };
  Cloud narrow = timed_ring();
  for (double& x : narrow.fields[0].values) x = std::abs(x);
  EXPECT_NEAR(lidars_x(timed_ring(), "livox_frame", "livox_frame"), 0.989, 1e-3);
  EXPECT_NEAR(lidars_x(narrow, "livox_frame", "livox_frame"), 1.042, 1e-3);
  EXPECT_NEAR(lidars_x(timed_ring(), "os_sensor", "os_imu"), 0.994, 1e-3);
  EXPECT_NEAR(lidars_x(timed_ring(), "left/os_lidar", "left/os_imu"), -1.006, 1e-3);
  EXPECT_NEAR(lidars_x(timed_ring(), "unilidar_lidar", "unilidar_imu"), 1.008, 1e-3);
  EXPECT_NEAR(lidars_x(timed_ring(), "rslidar", "rslidar"), 0, 1e-9);
  EXPECT_EQ(lidars_x(timed_ring(), "os_lidar", "os_imu", true), 1);
}

TEST(Extrinsics, AreUnknownWhenFramesFormARing) {
  std::vector<Event> events = walk(5);
  events.push_back(transform_event("/tf_static", at(0), "mast", "lidar", Pose{}));
  events.push_back(transform_event("/tf_static", at(0), "lidar", "mast", Pose{}));
  EXPECT_FALSE(replay_events(events).rig.imu_from_lidar);
}

constexpr double kMotorRadS = 4;

/// Two seconds of lines from a scanner 0.1 m along the shaft of a motor that rotates about x.
std::vector<Event> spinner(const std::function<bool(double)>& encoder_is_heard) {
  std::vector<Event> events{
      transform_event("/tf_static", at(0), "imu", "motor", pose_of({0, 0, 0}, {0, 0, 0.3})),
      transform_event("/tf_static", at(0), "shaft", "laser", pose_of({0, 0, 0}, {0.1, 0, 0}))};
  for (int i = 0; i < 80; ++i) events.push_back(line_event(at(i * 0.025), {3, 2, 31, NAN}));
  for (int i = 0; i <= 200; ++i) {
    const double time_s = i * 0.01;
    events.push_back(imu_event(at(time_s)));
    if (!encoder_is_heard(time_s)) continue;
    events.push_back(
        transform_event("/tf", at(time_s), "motor", "shaft", pose_of({kMotorRadS * time_s, 0, 0})));
    events.back().arrival_ns += 60'000'000;
  }
  return events;
}

TEST(RotatingMount, PlacesEachRayWithTheAngleAtItsOwnInstant) {
  Settings settings;
  for (const bool with_imu : {true, false}) {
    settings.imu.enabled = with_imu;
    const Replay read = replay_events(spinner([](double) { return true; }), settings);
    ASSERT_EQ(read.sweeps.size(), 80);
    const Sweep& line = read.sweeps[41];
    ASSERT_EQ(line.returns.size(), 2);
    EXPECT_EQ(line.stamp_ns, at(1.025));
    EXPECT_NEAR(line.returns[1].offset_s, 0.005, 1e-7);
    const double angle = kMotorRadS * 1.03;
    const Vector3 expected(0.1, 2 * std::cos(angle), 2 * std::sin(angle));
    EXPECT_LT((line.returns[1].position.cast<double>() - expected).norm(), 1e-5);
    EXPECT_THAT(read.warnings, IsEmpty());
    EXPECT_EQ(read.rig.imu_from_lidar.value_or(Pose{}).translation.z(), with_imu ? 0.3 : 0);
  }
}

TEST(RotatingMount, DropsLinesWhileTheEncoderIsSilent) {
  const Replay read = replay_events(spinner([](double s) { return s < 0.515 || s > 1.205; }));
  EXPECT_EQ(read.sweeps.size(), 52);
  EXPECT_THAT(read.warnings, ElementsAre(EndsWith("no angle of the mount: 28")));
}

TEST(RotatingMount, MayStartJustAfterTheLidarWithoutAWarning) {
  const Replay read = replay_events(spinner([](double s) { return s > 0.035; }));
  EXPECT_EQ(read.sweeps.front().stamp_ns, at(0.05));
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST(RotatingMount, IsMissedWhenALineScannerHasNone) {
  EXPECT_THAT(replay_events(spinner([](double) { return false; })).notes,
              ElementsAre(HasSubstr("no mount that turns it")));
}

TEST(WorldFrame, IsUndoneThroughTheTransforms) {
  const auto odom_from_lidar = [](double time_s) {
    return pose_of({0, 0, time_s}, {3 * time_s, 1, 0});
  };
  std::vector<Event> events;
  for (int i = 0; i <= 20; ++i) {
    const Pose pose = odom_from_lidar(0.1 * i);
    events.push_back(transform_event("/tf", at(0.1 * i), "odom", "lidar", pose));
    Cloud cloud = ring();
    for (int point = 0; point < kRingPoints; ++point) {
      const auto value = [&](int axis) -> double& { return cloud.fields[axis].values[point]; };
      const Vector3 placed = pose * Vector3(value(0), value(1), value(2));
      for (int axis = 0; axis < 3; ++axis) value(axis) = placed[axis];
    }
    events.push_back(cloud_event(cloud, at(0.1 * i), at(0.1 * i + 0.1), "odom"));
  }
  const Replay read = replay_events(events);
  ASSERT_GE(read.sweeps.size(), 20);
  EXPECT_LT((read.sweeps[15].returns[kRingPoints / 4].position - Vector3f(0, -5, 0)).norm(), 1e-4);
  EXPECT_THAT(read.findings,
              Contains(testing::Field(&ResultFinding::code, "clouds-in-world-frame")));
}

}  // namespace
}  // namespace lissom::writers
