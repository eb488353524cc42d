#include "geometry/rotation.hpp"
#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

/// A walk of four seconds, whose IMU events come from `make`, given the time of each.
std::vector<Event> walk_with_imu(const std::function<Event(double)>& make) {
  std::vector<Event> events = walk(40);
  int index = 0;
  for (Event& event : events) {
    if (event.topic != "/imu") continue;
    const std::int64_t arrival_ns = event.arrival_ns;
    event = make(0.01 * index++);
    event.arrival_ns = arrival_ns;
  }
  return events;
}

/// The rig rolls at 0.2 rad/s.
std::vector<Event> rolling(double gyro_unit, double accel_unit) {
  return walk_with_imu([=](double time_s) {
    const Vector3 up(0, std::sin(0.2 * time_s), std::cos(0.2 * time_s));
    return imu_event(at(time_s), Vector3(0.2, 0, 0) / gyro_unit,
                     up * kStandardGravity / accel_unit);
  });
}

TEST(ImuUnits, GIsUsualAndGivesNoWarning) {
  const Replay read = replay_events(rolling(1, kStandardGravity));
  EXPECT_NEAR(read.samples[0].accel_m_s2.z(), kStandardGravity, 1e-9);
  EXPECT_NEAR(read.samples[0].gyro_rad_s.x(), 0.2, 1e-9);
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST(ImuUnits, DegreesAreFoundFromTheWayGravityTurns) {
  const Replay read = replay_events(rolling(radians(1), 1));
  EXPECT_NEAR(read.samples[0].gyro_rad_s.x(), 0.2, 1e-9);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("degrees a second")));
}

TEST(ImuUnits, AnImuWithoutGravityIsLeftOut) {
  const Replay read = replay_events(rolling(1, 100));
  EXPECT_FALSE(read.rig.has_imu);
  EXPECT_THAT(read.samples, IsEmpty());
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("The IMU is not used")));
}

TEST(ImuSamples, ThatAreNotFiniteAreDroppedAndCounted) {
  const Replay read = replay_events(walk_with_imu([](double s) {
    return imu_event(at(s), {s < 0.025 ? NAN : 0, 0, 0});
  }));
  EXPECT_EQ(read.samples.size(), 397);
  EXPECT_THAT(read.warnings, ElementsAre(AllOf(HasSubstr("not finite"), EndsWith(": 3"))));
}

TEST(ImuClock, ThatCountsFromPowerOnIsRelatedThroughArrivals) {
  const Replay read =
      replay_events(walk_with_imu([](double s) { return imu_event(at(s + 812) - kEpochNs); }));
  ASSERT_EQ(read.samples.size(), 400);
  // The two sensors' delays in delivery differ by 3 ms, which no arrival time can reveal.
  EXPECT_NEAR(static_cast<double>(read.samples[0].stamp_ns - at(0)), 0, 5e6);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("another clock")));
}

TEST(ImuClock, KeepsASmallLag) {
  const Replay read = replay_events(walk_with_imu([](double s) { return imu_event(at(s + 0.1)); }));
  EXPECT_EQ(read.samples[0].stamp_ns, at(0.1));
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST(ImuClock, ThatNothingRelatesLeavesTheImuOut) {
  std::vector<Event> events = walk(10);
  for (Event& event : events) {
    if (event.topic == "/imu") event = imu_event(event.arrival_ns - kEpochNs);
  }
  EXPECT_THAT(replay_events(events).warnings, ElementsAre(HasSubstr("do not relate")));
}

TEST(Order, IsRestoredAfterLateArrivals) {
  std::vector<Event> events = walk(40);
  int count = 0;
  for (Event& event : events) {
    if (event.topic == "/points" && ++count % 3 == 0) event.arrival_ns += 450'000'000;
  }
  const Replay read = replay_events(events);
  EXPECT_EQ(read.sweeps.size(), 40);
  EXPECT_EQ(read.samples.size(), 400);
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST(Order, OneWildOrRepeatedStampCostsOneMeasurement) {
  for (const int index : {0, 1, 2, 20, 39}) {
    for (const std::int64_t stamp_ns : {std::int64_t{0}, at(1e6), at(index == 0 ? 0.1 : 0)}) {
      std::vector<Event> events = every_tenth_second(
          40, [](double s) { return cloud_event(timed_ring(), at(s), at(s + 0.104)); });
      events[index] = cloud_event(timed_ring(), stamp_ns, events[index].arrival_ns);
      const Replay read = replay_events(events);
      EXPECT_EQ(read.sweeps.size(), 39) << index << " " << stamp_ns;
      EXPECT_THAT(read.warnings, ElementsAre(EndsWith("far out of order: 1")));
    }
  }
}

TEST(Order, HoldsWhileEitherSensorIsSilent) {
  for (const std::string topic : {"/imu", "/points"}) {
    std::vector<Event> events = walk(70);
    std::erase_if(events, [&](const Event& event) {
      return event.topic == topic && event.arrival_ns > at(1) && event.arrival_ns < at(5);
    });
    const Replay read = replay_events(events);
    EXPECT_EQ(read.sweeps.size() + read.samples.size(), events.size());
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(Stretch, CountsFromTheFirstSweepAndHasImuSamplesAllRound) {
  Settings settings;
  settings.input = {.from_s = 4, .to_s = 5};
  const Replay read = replay_events(walk(70), settings);
  EXPECT_EQ(read.sweeps.front().stamp_ns, at(4));
  EXPECT_EQ(read.sweeps.back().stamp_ns, at(5));
  EXPECT_EQ(read.totals.sweeps, 11);
  EXPECT_EQ(read.samples.front().stamp_ns, at(3.75));
  EXPECT_EQ(read.samples.back().stamp_ns, at(5.25));
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST(Stretch, BeyondTheEndIsAnError) {
  const ScratchFolder folder;
  Settings settings;
  settings.input.from_s = 60;
  EXPECT_THAT(refusal_of(folder.write("walk.mcap", mcap(walk(9))), settings), HasSubstr("--from"));
}

}  // namespace
}  // namespace lissom::writers
