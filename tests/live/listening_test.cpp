#include <gmock/gmock.h>

#include "common/error.hpp"
#include "live/broadcaster.hpp"
#include "live/sensor_watch.hpp"
#include "recording/stream/imu_units.hpp"
#include "recording/stream/ordered_stream.hpp"

namespace lissom::live {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr std::int64_t kMilliNs = 1'000'000;

Topic topic_of(const std::string& name, const std::string& type, std::int64_t messages = 0) {
  return {name, "sensor_msgs/" + type, Encoding::kCdr, messages};
}

TEST(Inbox, DropsImagesFirstThenTheOldestSweepsAndSaysSo) {
  const Topic imu = topic_of("/imu", "Imu");
  const Topic lidar = topic_of("/points", "PointCloud2");
  const Topic camera = topic_of("/image", "Image");
  Inbox inbox(3 * (1 + Arrival::kOverheadBytes));
  char label = 'a';
  for (const Topic* topic : {&imu, &lidar, &camera, &lidar, &lidar}) {
    inbox.add(*topic, std::make_shared<std::string>(1, label++));
  }
  std::string left;
  while (const auto arrival = inbox.take({})) left += *arrival->payload;
  EXPECT_EQ(left, "ade");
  Warnings warnings;
  inbox.count_dropped(warnings);
  EXPECT_THAT(warnings.lines(), ElementsAre(HasSubstr("/image: 1"), HasSubstr("/points: 1")));
}

TEST(Inbox, TimesArrivalsByASimulatorsClockAndGoesOnThroughItsReset) {
  Inbox inbox(1000);
  const Topic clock{"/clock", "rosgraph_msgs/Clock", Encoding::kCdr};
  for (const auto& [told_s, arrival_s] : {std::pair(7, 7), {9, 9}, {0, 9}, {2, 11}}) {
    std::string bytes(12, '\0');
    bytes[1] = 1;
    bytes[4] = static_cast<char>(told_s);
    inbox.add(clock, std::make_shared<const std::string>(bytes));
    EXPECT_EQ(inbox.time_ns(), arrival_s * kSecondNs);
  }
}

TEST(SensorWatch, TellsABacklogFromASilence) {
  std::vector<std::string> said;
  Notices notices([&](const std::string& text) { said.push_back(text); });
  const Topic lidar = topic_of("/points", "PointCloud2", 10);
  SensorWatch watch({.topics = {lidar}, .last_arrival_ns = kSecondNs}, {"/points"}, notices);
  for (std::int64_t ms = 1100; ms <= 5000; ms += 100) {
    watch.note({&lidar, ms * kMilliNs}, 5 * kSecondNs);
  }
  EXPECT_THAT(said, ElementsAre(HasSubstr("behind the sensors")));
  for (const int second : {7, 8}) watch.look_for_silence(second * kSecondNs);
  EXPECT_THAT(said, ElementsAre(testing::_, HasSubstr("/points has fallen silent")));
}

/// Gives a sweep for each positive number of milliseconds, and an IMU sample for each negative one.
struct ScriptedSource final : Source {
  explicit ScriptedSource(std::vector<int> stamps_ms) : script(std::move(stamps_ms)) {}

  [[nodiscard]] const Overview& overview() const override { return facts; }
  [[nodiscard]] double progress() const override { return 0; }
  std::optional<Reading> next(std::int64_t /*skip_before_ns*/, Warnings& /*warnings*/) override {
    if (read == script.size()) return std::nullopt;
    const int stamp_ms = script[read++];
    if (stamp_ms < 0) return ImuSample{-stamp_ms * kMilliNs};
    CountedSweep sweep;
    sweep.stamp_ns = stamp_ms * kMilliNs;
    return sweep;
  }

  Overview facts{.rig = {.has_imu = true}, .is_live = true};
  std::vector<int> script;
  std::size_t read = 0;
};

TEST(LiveStream, PassesReadingsOnAtOnceUnlessTheyLeap) {
  ScriptedSource source(
      {-150, -200, -250, 100, 200, 300, -500, 400, 90'000, -600, 500, 5000, 5100, 5200});
  OrderedStream stream(source);
  Warnings warnings;
  std::vector<std::pair<std::int64_t, std::size_t>> given;  // With how many had been read by then.
  while (const auto reading = stream.next(0, warnings)) {
    given.emplace_back(
        std::visit([](const auto& one) { return one.stamp_ns; }, *reading) / kMilliNs, source.read);
  }
  const decltype(given) expected{{100, 6},   {150, 6},   {200, 6},  {200, 6},  {250, 6},
                                 {300, 6},   {500, 7},   {400, 8},  {600, 10}, {500, 11},
                                 {5000, 13}, {5100, 13}, {5200, 14}};
  EXPECT_EQ(given, expected);
  EXPECT_THAT(warnings.lines(), ElementsAre(HasSubstr("far out of order: 1")));
}

TEST(LiveStream, NoticesDegreesOnceTheRigRotates) {
  ImuConversion conversion{.later_probe = ImuProbe()};
  Warnings warnings;
  Vector3 last_rate = Vector3::Zero();
  for (int i = 0; i < 1000; ++i) {
    const Vector3 rate_deg_s(0, 0, i < 500 ? 0 : 30 + 1e-3 * i);
    const ImuSample raw{i * (10 * kMilliNs), rate_deg_s, {0, 0, kStandardGravity}};
    last_rate = conversion.apply(raw, warnings).value_or(raw).gyro_rad_s;
  }
  EXPECT_NEAR(last_rate.z(), 31 * EIGEN_PI / 180, 1e-3);
  EXPECT_THAT(warnings.lines(), ElementsAre(HasSubstr("degrees a second")));
}

TEST(RobotFrames, LeaveTheRobotItsOwnOdometryAndAnotherLocaliserItsLink) {
  FrameTree tree;
  tree.add({0, "base_link", "mast", {.translation = {0, 0, 1}}}, true);
  tree.add({0, "mast", "laser", {.translation = {2, 0, 0}}}, true);
  Warnings warnings;
  RobotFrames frames(tree, "laser", {}, warnings);
  EXPECT_EQ(frames.body().frame, "base_link");
  EXPECT_EQ(frames.body().lidar_from_body.translation, Vector3(-2, 0, -1));
  EXPECT_EQ(frames.odom(), "");
  EXPECT_THROW(RobotFrames(tree, "laser", {.body_frame = "wheel"}, warnings), UsageError);

  frames.add({100, "odom", "base_link", {}});
  frames.add({200, "odom", "base_link", {.translation = {1, 0, 0}}});
  EXPECT_EQ(frames.odom(), "odom");
  EXPECT_EQ(frames.odom_near(125).value_or(StampedTransform()).parent_from_child.translation.x(),
            0.25);
  EXPECT_EQ(frames.odom_near(300).value_or(StampedTransform()).stamp_ns, 200);
  EXPECT_TRUE(frames.has_room_for_map());
  EXPECT_THAT(warnings.lines(), IsEmpty());

  frames.add({200, "map", "odom", {}});
  EXPECT_FALSE(frames.has_room_for_map());
  EXPECT_THAT(warnings.lines(), ElementsAre(HasSubstr("odom already has its place under map")));
}

TEST(Discovery, KeepsToThisMachineWhenRosIsToldTo) {
  using testing::AllOf;
  using testing::Not;
  const auto on_loopback = HasSubstr(R"(<NetworkInterface address="127.0.0.1"/>)");
  const auto no_multicast = HasSubstr("<AllowMulticast>false");
  EXPECT_THAT(Discovery().configuration(), AllOf(Not(on_loopback), Not(no_multicast)));
  EXPECT_THAT(Discovery{.range = "LOCALHOST"}.configuration(), AllOf(on_loopback, no_multicast));
  const Discovery older{.localhost_only = "1", .range = "SUBNET", .static_peers = "robot"};
  EXPECT_THAT(older.configuration(), AllOf(on_loopback, no_multicast, Not(HasSubstr("robot"))));
  const Discovery with_peers{.range = "LOCALHOST", .static_peers = "robot;192.0.2.7"};
  EXPECT_THAT(with_peers.configuration(),
              AllOf(Not(on_loopback), no_multicast, HasSubstr(R"(<Peer address="192.0.2.7"/>)")));

  for (const Discovery& wrong :
       {Discovery{.range = "OFF"}, Discovery{.static_peers = "a\"/><b"},
        Discovery{.localhost_only = "1", .cyclone = R"(<NetworkInterface name="eth0"/>)"}})
    EXPECT_THROW(static_cast<void>(wrong.configuration()), UsageError);
  EXPECT_THAT(Discovery{.middleware = "rmw_zenoh_cpp"}.obstacle(), HasSubstr("Zenoh"));
  EXPECT_THAT(Discovery{.server = "robot:11811"}.obstacle(), HasSubstr("discovery server"));
}

}  // namespace
}  // namespace lissom::live
