#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

TEST(SplitImu, IsJoinedAtTheGyroscopesStamps) {
  std::vector<Event> events = every_tenth_second(
      10, [](double time_s) { return cloud_event(timed_ring(), at(time_s), at(time_s + 0.1)); });
  for (int i = 0; i < 200; ++i) {
    events.push_back(imu_event(at(0.005 * i), {0, 0, 0.5}, Vector3::Zero()));
    events.back().topic = "/camera/gyro/sample";
    if (i >= 65) continue;
    events.push_back(imu_event(at(0.016 * i), Vector3::Zero(), {0.016 * i, 0, 9.8}));
    events.back().topic = "/camera/accel/sample";
  }
  for (const char* named : {"", "/camera/accel/sample"}) {
    Settings settings;
    settings.imu.topic = named;
    const Replay read = replay_events(events, settings);
    ASSERT_EQ(read.samples.size(), 200);
    EXPECT_EQ(read.samples[101].stamp_ns, at(0.505));
    EXPECT_EQ(read.samples[101].gyro_rad_s, Vector3(0, 0, 0.5));
    EXPECT_TRUE(read.samples[101].accel_m_s2.isApprox(Vector3(0.505, 0, 9.8)));
    EXPECT_THAT(read.warnings, IsEmpty());
    EXPECT_THAT(read.notes, Contains(HasSubstr("joined")));
  }
}

TEST(Xcdr2, PutsALengthBeforeASequenceOfStructs) {
  std::vector<Event> events = walk(5);
  events.push_back(transform_event("/tf_static", at(0), "imu", "lidar",
                                   {Quaternion::Identity(), {0.1, 0.2, 0.3}}));
  for (const Dialect dialect : {Dialect::kXcdr2, Dialect::kXcdr2WithoutLengths}) {
    for (Event& event : events) event.dialect = dialect;
    const Replay read = replay_events(events);
    ASSERT_EQ(read.sweeps.size(), 5);
    expect_timed_ring(read.sweeps[1], at(0.1));
    EXPECT_EQ(read.rig.imu_from_lidar.value_or(Pose{}).translation, Vector3(0.1, 0.2, 0.3));
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(Db3, WithoutASerializationFormatIsInCdr) {
  const ScratchFolder folder;
  const Storage storage{.last_sql = "UPDATE topics SET serialization_format = '';"};
  EXPECT_EQ(replay(folder.write("walk.db3", db3(walk(5), storage))).sweeps.size(), 5);
}

}  // namespace
}  // namespace lissom::writers
