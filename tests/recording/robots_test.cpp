#include "common/error.hpp"
#include "geometry/rotation.hpp"
#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

using testing::Field;

Cloud scaled_ring(double scale) {
  Cloud cloud = timed_ring();
  for (int axis = 0; axis < 3; ++axis) {
    for (double& value : cloud.fields[axis].values) value *= scale;
  }
  return cloud;
}

/// Adds a LiDAR whose returns are at 3 m, and whose sweeps begin 43 ms after those of walk().
std::vector<Event> with_second(std::vector<Event> events, const std::string& topic,
                               const std::string& frame, int sweeps, double clock_s = 0) {
  for (int i = 0; i < sweeps; ++i) {
    const double time_s = 0.1 * i + 0.043;
    events.push_back(
        cloud_event(scaled_ring(0.6), at(time_s + clock_s), at(time_s + 0.105), frame));
    events.back().topic = topic;
  }
  return events;
}

void expect_two_lidars(const Replay& read, int first_sweeps, int second_sweeps) {
  ASSERT_EQ(read.rig.lidars.size(), 2);
  std::array<int, 2> counts{};
  for (const Sweep& sweep : read.sweeps) {
    const int lidar = sweep.returns.back().lidar;
    EXPECT_NEAR(sweep.returns.back().position.head<2>().norm(), lidar == 0 ? 5 : 3, 1e-3);
    EXPECT_NEAR(1e-9 * static_cast<double>(sweep.stamp_ns - at(0)),
                0.1 * counts.at(lidar)++ + 0.043 * lidar, 0.01);
  }
  EXPECT_THAT(counts, ElementsAre(first_sweeps, second_sweeps));
}

TEST(SeveralLidars, AreAllReadWithTheirPosesAndOnOneClock) {
  for (const double clock_s : {0.0, -37.0}) {
    std::vector<Event> events = with_second(walk(20), "/rear/points", "rear", 20, clock_s);
    events.push_back(transform_event("/tf_static", at(0), "lidar", "rear",
                                     {Quaternion::Identity(), {-0.5, 0, 0}}));
    const Replay read = replay_events(events);
    expect_two_lidars(read, 20, 20);
    EXPECT_EQ(read.rig.lidars.at(1).name, "/rear/points");
    EXPECT_EQ(read.rig.lidars[1].first_from_lidar.value_or(Pose()).translation,
              Vector3(-0.5, 0, 0));
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(SeveralLidars, AreChosenAndOrderedByTheSetting) {
  const std::vector<Event> events = with_second(walk(9), "/rear/points", "rear", 9);
  Settings settings;
  settings.lidar.topic = "/rear/points";
  EXPECT_EQ(replay_events(events, settings).sweeps.size(), 9);
  settings.lidar.topic = "/rear/points, /points";
  EXPECT_THAT(
      replay_events(events, settings).rig.lidars,
      ElementsAre(Field(&RigLidar::name, "/rear/points"), Field(&RigLidar::name, "/points")));
}

TEST(SeveralLidars, OnOneTopicAreToldApartByFrameOrByBeatEvenIfOneStops) {
  for (const std::string frame : {"rear", "lidar"})
    expect_two_lidars(replay_events(with_second(walk(30), "/points", frame, 15)), 30, 15);
}

TEST(SeveralLidars, OfLivoxAreToldApartByTheirIdsAndSoAreTheirImus) {
  std::vector<Event> events;
  for (int i = 0; i < 20; ++i) {
    events.push_back(livox_event(at(0.1 * i), 192));
    events.push_back(livox_event(at(0.1 * i + 0.0002), 193));
  }
  for (int i = 0; i < 400; ++i) {
    if (i > 200 && i < 208) continue;  // The other speaks first after this gap.
    if (i != 208)
      events.push_back(imu_event(at(0.005 * i), {0.01, 0, 0}, {0, 0, 1}, "livox_frame"));
    events.push_back(imu_event(at(0.005 * i + 0.0012), {0, 0.01, 0}, {0.6, 0, 0.8}, "livox_frame"));
  }
  const Replay read = replay_events(events);
  EXPECT_THAT(read.rig.lidars, ElementsAre(Field(&RigLidar::name, "/livox/lidar#192"),
                                           Field(&RigLidar::name, "/livox/lidar#193")));
  EXPECT_EQ(read.sweeps.size(), 40);
  EXPECT_EQ(read.samples.size(), 392);
  for (const ImuSample& sample : read.samples) ASSERT_EQ(sample.accel_m_s2.x(), 0);
  Settings settings;
  settings.lidar.topic = "/livox/lidar#193";
  EXPECT_EQ(replay_events(events, settings).sweeps.size(), 20);
}

TEST(SeveralLidars, AreNotMixedWhenOneJoinsATopicLate) {
  std::vector<Event> events = with_second(walk(30), "/points", "rear", 30);
  events.erase(events.end() - 30, events.end() - 15);
  const Replay read = replay_events(events);
  EXPECT_LE(read.sweeps.size(), 31);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("began late")));
}

TEST(SeveralLidars, AreNotWhatAnotherSlamPublishes) {
  EXPECT_EQ(
      replay_events(with_second(walk(9), "/cloud_registered_body", "body", 9)).rig.lidars.size(),
      1);
  const auto lines = every_tenth_second(9, [](double s) { return line_event(at(s), {1, 2, 3}); });
  EXPECT_THAT(replay_events(with_second(lines, "/scan_matched_points2", "map", 9)).rig.lidars,
              ElementsAre(Field(&RigLidar::name, "/scan")));
}

TEST(SeveralLidars, LeaveOutACopyInAnotherFrame) {
  std::vector<Event> events = walk(9);
  Cloud raised = timed_ring();
  for (double& z : raised.fields[2].values) z += 0.7;
  for (int i = 0; i < 9; ++i) {
    events.push_back(cloud_event(raised, at(0.1 * i + 0.001), at(0.1 * i + 0.11), "chassis"));
    events.back().topic = "/points_transformed";
  }
  events.push_back(transform_event("/tf_static", at(0), "chassis", "lidar",
                                   {Quaternion::Identity(), {0, 0, 0.7}}));
  EXPECT_THAT(replay_events(events).rig.lidars, ElementsAre(Field(&RigLidar::name, "/points")));
}

std::vector<Event> with_odometry(const std::function<Event(int, std::int64_t)>& make) {
  std::vector<Event> events = walk(10);
  events.push_back(transform_event("/tf_static", at(0), "base_link", "lidar",
                                   {Quaternion::Identity(), {0.2, 0, 1}}));
  for (int i = 0; i <= 50; ++i) events.push_back(make(i, at(0.02 * i + 0.003)));
  return events;
}

Pose ahead(double x_m, double y_m = 0, double z_m = 0) {
  return {Quaternion::Identity(), {x_m, y_m, z_m}};
}

TEST(Wheels, AreReadFromPosesFromSpeedsAloneOrFromTf) {
  const std::vector<std::function<Event(int, std::int64_t)>> forms{
      [](int i, std::int64_t ns) { return odometry_event("/odom", ns, ahead(0.02 * i)); },
      [](int /*i*/, std::int64_t ns) { return odometry_event("/odom", ns, {}, 1); },
      [](int i, std::int64_t ns) {
        return transform_event("/tf", ns, "odom", "base_link", ahead(0.02 * i));
      }};
  for (const auto& form : forms) {
    const Replay read = replay_events(with_odometry(form));
    ASSERT_EQ(read.wheels.size(), 50);
    EXPECT_EQ(read.wheels[25].stamp_ns, at(0.503));
    EXPECT_NEAR(read.wheels[25].odom_from_base.translation.x(), 0.5, 1e-9);
    EXPECT_EQ(read.totals.odometry_samples, 50);
    EXPECT_EQ(read.rig.lidar_from_base.value_or(Pose()).translation, Vector3(-0.2, 0, -1));
    Settings settings;
    settings.wheels.enabled = false;
    EXPECT_THAT(replay_events(with_odometry(form), settings).wheels, IsEmpty());
  }
}

TEST(Wheels, AreNotTheOdometryOfGnssOrOfAnotherSlamUnlessNamed) {
  const std::vector<std::function<Event(int, std::int64_t)>> others{
      [](int i, std::int64_t ns) { return odometry_event("/odom", ns, ahead(i, 0, 0.001 * i)); },
      [](int i, std::int64_t ns) { return odometry_event("/odom", ns, ahead(4e5 + i, 5e6)); },
      [](int i, std::int64_t ns) { return odometry_event("/odom", ns, ahead(i, 0.01 * (i % 2))); },
      [](int i, std::int64_t ns) { return odometry_event("/odom", ns, ahead(i), 0, "map"); },
      [](int i, std::int64_t /*ns*/) { return odometry_event("/odom", at(0.1 * i), ahead(i)); }};
  for (const auto& other : others) {
    const Replay read = replay_events(with_odometry(other));
    EXPECT_THAT(read.wheels, IsEmpty());
    EXPECT_THAT(read.notes, ElementsAre(HasSubstr("/odom is not taken for wheels")));
    Settings settings;
    settings.wheels.topic = "/odom";
    EXPECT_GT(replay_events(with_odometry(other), settings).wheels.size(), 40);
    settings.wheels.topic = "/none";
    EXPECT_THROW(replay_events(with_odometry(other), settings), UsageError);
  }
}

}  // namespace
}  // namespace lissom::writers
