#include <random>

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

TEST(ImuUnits, DegreesAreFoundFromTheWayGravityRotates) {
  const Replay read = replay_events(rolling(radians(1), 1));
  EXPECT_NEAR(read.samples[0].gyro_rad_s.x(), 0.2, 1e-9);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("degrees a second")));
}

TEST(ImuUnits, DegreesAreFoundAfterALongRest) {
  std::vector<Event> events = {cloud_event(timed_ring(), at(0), at(0.104))};
  for (int i = 0; i < 1500; ++i) {
    const double roll_rad = 0.2 * std::max(0.0, 0.02 * i - 22);
    events.push_back(imu_event(at(0.02 * i), {roll_rad > 0 ? degrees(0.2) : 0, 0, 0},
                               {0, std::sin(roll_rad), std::cos(roll_rad)}));
  }
  EXPECT_NEAR(replay_events(events).samples.back().gyro_rad_s.x(), 0.2, 1e-9);
}

TEST(ImuUnits, AreFoundThroughTheShakingOfMotors) {
  const Replay read = replay_events(walk_with_imu([](double s) {
    const Vector3 shaking = Vector3::Constant(1.5 * std::sin(230 * s));
    return imu_event(at(s), {degrees(0.2), 0, 0},
                     Vector3(0, std::sin(0.2 * s), std::cos(0.2 * s)) + shaking);
  }));
  EXPECT_NEAR(read.samples.at(0).accel_m_s2.z(), kStandardGravity, 1e-9);
  EXPECT_NEAR(read.samples[0].gyro_rad_s.x(), 0.2, 1e-9);
}

TEST(ImuUnits, AnImuWithoutAGyroscopeIsLeftOut) {
  const Replay read = replay_events(walk_with_imu([](double s) {
    return imu_event(at(s), {0, 0, 0}, {std::sin(s), 0, 9.8});
  }));
  EXPECT_FALSE(read.rig.has_imu);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("nothing but zero")));
}

TEST(ImuSamples, ThatRepeatAFrozenReadingAreDropped) {
  const Replay read = replay_events(walk_with_imu([](double s) {
    return imu_event(at(s), {0, 0, 0.1 * std::min(s, 3.0)});
  }));
  EXPECT_EQ(read.samples.back().stamp_ns, at(3.05));
  EXPECT_THAT(read.warnings, ElementsAre(EndsWith("frozen reading: 94")));
}

TEST(ImuSamples, AtTheEndOfTheRangeAreCounted) {
  const Replay read = replay_events(walk_with_imu([](double s) {
    return imu_event(at(s), {0, 0.01 * s, std::min(s, 3.895)},
                     {0.01 * s, 0, s > 1.005 && s < 1.055 ? 39.2 : 9.8});
  }));
  EXPECT_THAT(read.warnings, ElementsAre(AllOf(HasSubstr("accelerometer is clip"), EndsWith(": 3")),
                                         AllOf(HasSubstr("gyroscope is clip"), EndsWith(": 8"))));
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

TEST(ImuClock, KeepsASmallTimeOffset) {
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

TEST(ImuStamps, ThatComeInBurstsAreSpread) {
  for (const double gap_s : {0.0, 2e-5}) {
    const Replay read = replay_events(walk_with_imu([=](double s) {
      const long place = std::lround(100 * s) % 4;
      return imu_event(at(s + 0.01 * (3 - place) + gap_s * place), {0, 0, s});
    }));
    ASSERT_EQ(read.samples.size(), 400);
    for (const ImuSample& sample : read.samples) {
      ASSERT_NEAR(static_cast<double>(sample.stamp_ns - at(sample.gyro_rad_s.z())), 0, 1e6);
    }
    EXPECT_THAT(read.warnings, Contains(HasSubstr("in bursts")));
  }
}

TEST(ImuStamps, StayAsTheyAreWhenSamplesAreLostOrRecordedTwice) {
  std::vector<Event> events;
  std::mt19937 random(1);
  for (const Event& event : walk(40)) {
    const bool is_in_pause = event.arrival_ns > at(2) && event.arrival_ns < at(2.6);
    if (event.topic != "/imu") events.push_back(event);
    if (event.topic == "/imu" && !is_in_pause && random() % 2 == 0)
      events.insert(events.end(), 2, event);
  }
  const Replay read = replay_events(events);
  for (const ImuSample& sample : read.samples) ASSERT_EQ(sample.stamp_ns % 10'000'000, 0);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("repeated"), EndsWith("Pauses: 1")));
}

TEST(Stamps, ThatStandStillGiveWayToArrivalTimes) {
  for (const std::int64_t step_ns : {1'000'000'000L, 2 * kEpochNs}) {
    const Replay imu = replay_events(
        walk_with_imu([=](double s) { return imu_event(at(s) / step_ns * step_ns); }));
    ASSERT_EQ(imu.samples.size(), 400);
    EXPECT_EQ(imu.samples[7].stamp_ns, at(0.071));
    EXPECT_THAT(imu.warnings, ElementsAre(AllOf(HasSubstr("/imu stand still"), EndsWith(": 400"))));

    const Replay lidar = replay_events(every_tenth_second(20, [=](double s) {
      return cloud_event(timed_ring(), at(s) / step_ns * step_ns, at(s + 0.104));
    }));
    ASSERT_EQ(lidar.sweeps.size(), 20);
    expect_timed_ring(lidar.sweeps[7], at(0.704), 1e-3);
    EXPECT_THAT(lidar.warnings, Contains(HasSubstr("/points stand still")));
  }
}

TEST(LidarStamps, ThatJitterAreSteadiedThoughSweepsAreLostOrRepeated) {
  std::mt19937 random(1);
  std::vector<Event> events = every_tenth_second(120, [&](double s) {
    const double error_s = 1e-5 * static_cast<double>(random() % 1001) - 0.005;
    return cloud_event(timed_ring(), at(s + error_s), at(s + 0.11));
  });
  events[70] = events[69];
  events.erase(events.begin() + 80, events.begin() + 83);
  const Replay read = replay_events(events);
  ASSERT_EQ(read.sweeps.size(), 116);
  double squares = 0;
  for (std::size_t i = 50; i < read.sweeps.size(); ++i) {
    squares += std::pow(std::remainder(1e-9 * (read.sweeps[i].stamp_ns - at(0)), 0.1), 2);
  }
  // Of the 2.9 ms that came in, a line through 50 stamps leaves 2 / √50.
  EXPECT_LT(std::sqrt(squares / 66), 0.0012);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("jitter"), HasSubstr("repeated")));
}

TEST(LidarStamps, StayAsTheyAreWhenTheSweepsTrulyDifferInLength) {
  std::mt19937 random(1);
  for (const bool wanders : {false, true}) {
    std::vector<double> starts_s(80);
    for (std::size_t i = 0; i < starts_s.size(); ++i) {
      starts_s[i] = 0.1 * i + (wanders ? 0.03 * std::sin(0.1 * i) : 1e-5 * (random() % 1000));
    }
    std::vector<Event> events;
    for (std::size_t i = 0; i + 1 < starts_s.size(); ++i) {
      const double length_s = wanders ? 0.09 : starts_s[i + 1] - starts_s[i];
      events.push_back(cloud_event(ring().with({"time", kF32, ramp(0, length_s)}), at(starts_s[i]),
                                   at(starts_s[i + 1] + 0.004)));
    }
    const Replay read = replay_events(events);
    EXPECT_EQ(read.sweeps.at(70).stamp_ns, at(starts_s[70]));
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(Lapses, OfEitherSensorAreToldBeforeARun) {
  const auto told = [](const std::string& topic, double until_s) {
    std::vector<Event> events = walk(80);
    std::erase_if(events, [&](const Event& event) {
      return event.topic == topic && event.arrival_ns > at(2) && event.arrival_ns < at(until_s);
    });
    const ScratchFolder folder;
    return describe_recording({folder.write("walk.mcap", mcap(events))}, {}).warnings;
  };
  EXPECT_THAT(told("/imu", 5), ElementsAre(HasSubstr("The IMU falls silent for seconds")));
  EXPECT_THAT(told("/points", 5), ElementsAre(HasSubstr("The LiDAR falls silent for seconds")));
  EXPECT_THAT(told("/imu", 9), ElementsAre(HasSubstr("The IMU stops 6 s before")));
  EXPECT_THAT(told("/points", 9), ElementsAre(HasSubstr("The LiDAR stops 6 s before")));
}

TEST(Lapses, AreNotSeenInKeyframes) {
  const ScratchFolder folder;
  const auto keyframes = every_tenth_second(9, [](double s) {
    const std::int64_t stamp_ns = at(5 * s + (s > 0.55 ? 10 : 0));
    return cloud_event(ring(), stamp_ns, stamp_ns);
  });
  EXPECT_THAT(describe_recording({folder.write("walk", mcap(keyframes))}, {}).warnings, IsEmpty());
}

/// A walk of eight seconds, in which each sensor's clock is stepped after four.
std::vector<Event> walk_with_steps(double lidar_step_s, double imu_step_s) {
  std::vector<Event> events;
  for (int i = 0; i < 800; ++i) {
    const double s = 0.01 * i;
    events.push_back(imu_event(at(s + (s > 4 ? imu_step_s : 0))));
    events.back().arrival_ns = at(s + 0.001 + 0.0001 * (i % 7));
    if (i % 10 != 0) continue;
    events.push_back(cloud_event(timed_ring(), at(s + (s > 4 ? lidar_step_s : 0)),
                                 at(s + 0.104 + 0.0001 * (i % 13))));
  }
  return events;
}

TEST(ClockSteps, AreTakenOutOfEitherSensor) {
  for (const double step_s : {-1e9, -37.0, -0.7, 0.7, 37.0, 1e9}) {
    for (const auto& [lidar, imu] : {std::pair(1, 0), {0, 1}, {1, 1}}) {
      SCOPED_TRACE(testing::Message() << step_s << " " << lidar << imu);
      const Replay read = replay_events(walk_with_steps(lidar * step_s, imu * step_s));
      EXPECT_GE(read.sweeps.size(), 78);
      EXPECT_GE(read.samples.size(), 785);
      const std::int64_t miss_ns = read.sweeps.back().stamp_ns - at(7.9);
      EXPECT_LT(std::abs(miss_ns), 2'000'000);
      EXPECT_NEAR(static_cast<double>(read.samples.back().stamp_ns - at(7.99) - miss_ns), 0,
                  lidar == imu ? 1e3 : 2e6);
      EXPECT_THAT(read.warnings,
                  AllOf(testing::SizeIs(lidar + imu), testing::Each(EndsWith("Steps: 1"))));
    }
  }
}

TEST(ClockSteps, BackToTheStartBeginAnotherPassAfterAPause) {
  std::vector<Event> events = walk(50);
  for (Event event : walk(50)) {
    event.arrival_ns += 5'000'000'000;
    events.push_back(event);
  }
  const Replay read = replay_events(events);
  EXPECT_GE(read.sweeps.size(), 96);
  EXPECT_NEAR(1e-9 * static_cast<double>(read.sweeps.back().stamp_ns - at(0)), 14.9, 0.01);
  EXPECT_THAT(read.findings,
              ElementsAre(testing::Field(&ResultFinding::code, "recording-restarts")));
}

TEST(ClockSteps, AreNotSeenInAGapABacklogOrAFasterCopy) {
  const auto expect_unmoved = [](const std::function<double(double)>& arrival_s) {
    std::vector<Event> events = every_tenth_second(
        200, [&](double s) { return cloud_event(timed_ring(), at(s), at(arrival_s(s) + 0.104)); });
    events.erase(events.begin() + 150, events.begin() + 170);
    const Replay read = replay_events(events);
    EXPECT_EQ(read.sweeps.size(), 180);
    EXPECT_EQ(read.sweeps.back().stamp_ns, at(19.9));
  };
  expect_unmoved([](double s) { return s; });
  expect_unmoved([](double s) { return s > 8 && s < 16 ? s + 2 : s; });
  expect_unmoved([](double s) { return 20 + s / 4; });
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

TEST(Order, WildStampsEarlyAndLateShareOneWarning) {
  const Replay read = replay_events(walk_with_imu(
      [](double s) { return imu_event(at(std::lround(100 * s) % 100 == 50 ? s - 1 : s)); }));
  EXPECT_THAT(read.warnings, ElementsAre(EndsWith("far out of order: 4")));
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
