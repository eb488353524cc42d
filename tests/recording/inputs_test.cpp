#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

/// The walk, and a copy of one of its topics under another name.
std::vector<Event> walk_with_copy(const std::string& topic, const std::string& name) {
  std::vector<Event> events = walk(5);
  for (Event event : walk(5)) {
    if (event.topic != topic) continue;
    event.topic = name;
    events.push_back(event);
  }
  return in_arrival_order(events);
}

TEST(Topics, AScannerThatIsPublishedTwiceCountsOnceAndTheSettingChooses) {
  const ScratchFolder folder;
  const auto file = folder.write("walk.bag", ros1_bag(walk_with_copy("/points", "/rear")));
  const Replay read = replay(file);
  EXPECT_EQ(read.sweeps.size(), 5);
  EXPECT_THAT(read.notes, ElementsAre(HasSubstr("--set lidar.topic=")));

  Settings settings;
  settings.lidar.topic = "rear";
  EXPECT_EQ(replay(file, settings).sweeps.size(), 5);
  settings.lidar.topic = "/imu";
  EXPECT_THROW(Recording({file}, settings), UsageError);
  EXPECT_THAT(refusal_of(file, settings), HasSubstr("Choose from: /points, /rear"));
}

TEST(Topics, OfSeveralFormsOfOneLidarTheFullestIsUsed) {
  Cloud second_echoes = timed_ring();
  for (CloudField& field : second_echoes.fields) field.values.resize(20);
  for (const Cloud& other : {ring(), second_echoes}) {
    for (const std::string frame : {"lidar", "rear"}) {
      std::vector<Event> events = walk(5);
      for (const double s : {0.0, 0.1, 0.2}) {
        events.push_back(cloud_event(other, at(s), at(s + 0.105), frame));
        events.back().topic = "/other";
      }
      const ScratchFolder folder;
      const auto file = folder.write("walk.bag", ros1_bag(in_arrival_order(events)));
      EXPECT_THAT(replay(file).notes, ElementsAre(HasSubstr("/points is used")));
    }
  }
}

TEST(Topics, ACloudIsPreferredToALine) {
  std::vector<Event> events = walk(5);
  events.push_back(line_event(at(0), {1, 2}));
  expect_timed_ring(replay_events(events).sweeps[0], at(0));
}

TEST(Topics, OfSeveralImusTheLidarsOwnIsUsed) {
  std::vector<Event> events = walk_with_copy("/imu", "/ouster/imu");
  for (Event& event : events) {
    if (event.topic == "/points") event.topic = "/ouster/points";
  }
  EXPECT_THAT(replay_events(events).notes, ElementsAre(HasSubstr("/ouster/imu is used")));
  Settings settings;
  settings.imu.topic = "/imu";
  EXPECT_THAT(replay_events(events, settings).notes, IsEmpty());
}

TEST(Topics, AnImuThatShowsNoGravityYieldsToOneWithFewerMessages) {
  std::vector<Event> events = walk(5);
  for (int i = 0; i < 200; ++i) {
    events.push_back(imu_event(at(0.0025 * i), {0.1, 0, 0}, {0, 0, 0}));
    events.back().topic = "/camera/gyro";
  }
  const Replay read = replay_events(events);
  EXPECT_EQ(read.samples.size(), 50);
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST(Topics, TwoImusOnOneTopicAreToldApartByTheirFrames) {
  std::vector<Event> events = walk(5);
  events.push_back(transform_event("/tf_static", at(0), "imu", "lidar", Pose{}));
  for (int i = 0; i < 100; ++i) {
    events.push_back(imu_event(at(0.005 * i + 0.001), {0.1, 0, 0}, {9.8, 0, 0}, "other"));
  }
  const Replay read = replay_events(events);
  ASSERT_EQ(read.samples.size(), 50);
  for (const ImuSample& sample : read.samples) EXPECT_EQ(sample.accel_m_s2.x(), 0);
}

TEST(Topics, TheScannersOwnCloudIsPreferredToPolarNarrowAndPlacedOnes) {
  const Cloud polar{{{"range", kF32, ramp(5, 0)},
                     {"azimuth", kF32, ramp(0, 6)},
                     {"elevation", kF32, ramp(0, 0)}}};
  const Cloud narrow{{{"x", kF32, ramp(1, 0)}, {"y", kF32, ramp(0, 1)}, {"z", kF32, ramp(0, 0)}}};
  for (const auto& [cloud, frame] :
       {std::pair(polar, "lidar"), {narrow, "camera"}, {timed_ring(), "odom"}}) {
    std::vector<Event> events = walk(5);
    for (int i = 0; i < 15; ++i) {
      events.push_back(cloud_event(cloud, at(i / 30.0), at(i / 30.0 + 0.01), frame));
      events.back().topic = "/other";
    }
    const Replay read = replay_events(events);
    EXPECT_EQ(read.sweeps.size(), 5) << frame;
    EXPECT_THAT(read.notes, ElementsAre(HasSubstr("/points is used")));
  }
}

TEST(Topics, ARecordingWithoutALidarIsDescribedButNotMapped) {
  const ScratchFolder folder;
  const Event image{"/image", "sensor_msgs/Image", at(2), [](Fields&) {}};
  const auto file = folder.write("still.db3", db3({imu_event(at(0)), imu_event(at(1)), image}));
  const RecordingDescription description = describe_recording({file}, {});
  EXPECT_EQ(description.totals.sweeps, 0);
  EXPECT_EQ(description.totals.imu_samples, 2);
  EXPECT_EQ(description.totals.images, 1);
  EXPECT_NEAR(description.totals.seconds, 2, 0.01);
  EXPECT_EQ(description.topics.at(1).type, "sensor_msgs/Imu");
  EXPECT_THAT(refusal_of(file), HasSubstr("no LiDAR data: its topics are /image, /imu"));
}

TEST(Topics, RawPacketsThatCannotBeReadAreNamed) {
  const ScratchFolder folder;
  const Event packets{"/packets", "velodyne_msgs/VelodyneScan", at(0), [](Fields&) {}};
  EXPECT_THAT(refusal_of(folder.write("raw.bag", ros1_bag({packets}))),
              AllOf(HasSubstr("raw packets on /packets"), HasSubstr("driver")));
}

TEST(Topics, CloudsWithoutPositionsAreExplained) {
  const ScratchFolder folder;
  const Event event = cloud_event({{{"range", kF32, {1}}}}, at(0), at(0));
  EXPECT_THAT(refusal_of(folder.write("odd.bag", ros1_bag({event}))), HasSubstr("x, y and z"));
}

TEST(Inputs, ThatCannotBeReadAreNamedForWhatTheyAre) {
  const ScratchFolder folder;
  const std::vector<std::array<std::string, 3>> files{
      {"empty.bag", "", "is empty"},
      {"notes.bag", "Remember the batteries.", "is not a recording"},
      {"old.bag", "#ROSRECORD V1.2\n", "old format 1.2"},
      {"drive.pcap", "\xD4\xC3\xB2\xA1", "ends too early"},
      {"cut.las", "LASF", "header is cut off"},
      {"walk.zip", "PK\x03\x04", "archive"},
      {"notes.zst", packed("Remember the batteries.", "zstd"),
       "no ROS 1 bag, MCAP, db3, pcap or LVX"},
      {"other.db3", "SQLite format 3", "not the database of a ROS 2 recording"},
      {"notes.pcd", "Remember the batteries.", "no PCD header"},
      {"firmware.bin", std::string(1600, 'q'), "four floats a point"}};
  for (const auto& [name, content, cause] : files) {
    EXPECT_THAT(refusal_of(folder.write(name, content)), AllOf(HasSubstr(name), HasSubstr(cause)));
  }
  EXPECT_THAT(refusal_of(folder / "absent.bag"), HasSubstr("absent.bag does not exist"));
}

TEST(Inputs, AFolderThatIsNoRecordingSaysWhereToLook) {
  const ScratchFolder folder;
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("holds no bag and no scans"));
  folder.write("monday/walk_0.mcap", mcap(walk(1)));
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("monday"));
}

}  // namespace
}  // namespace lissom::writers
