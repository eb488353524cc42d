#include "recording/writers/packets.hpp"

#include <fmt/core.h>

#include "geometry/rotation.hpp"
#include "recording/replay.hpp"

namespace lissom::writers {
namespace {

using Link = CaptureStyle::Link;
using testing::SizeIs;

double elevation_deg(const LidarReturn& echo) {
  return degrees(std::asin(echo.position.normalized().z()));
}

/// The first laser keeps its angles and turns clockwise, in step with its points' times.
void expect_revolutions(const Replay& read, double elevation, double azimuth_deg) {
  ASSERT_GE(read.sweeps.size(), 3);
  int seen = 0;
  for (const Sweep& sweep : read.sweeps) {
    const double start_s = 1e-9 * static_cast<double>(sweep.stamp_ns - read.sweeps[0].stamp_ns);
    for (const LidarReturn& echo : sweep.returns) {
      ASSERT_NEAR(echo.position.norm(), 10, 0.05);
      ASSERT_LT(echo.offset_s, 0.103);
      ASSERT_EQ(echo.laser % 16, static_cast<int>(echo.intensity) % 16);
      if (echo.intensity != 0) continue;
      ++seen;
      ASSERT_NEAR(elevation_deg(echo), elevation, 0.25);
      const double expected_deg = azimuth_deg + 3600 * (start_s + echo.offset_s);
      const double found_deg = -degrees(std::atan2(echo.position.y(), echo.position.x()));
      ASSERT_NEAR(std::remainder(found_deg - expected_deg, 360), 0, 0.25);
    }
  }
  EXPECT_GT(seen, 1500);
}

class Packets : public testing::Test {
 protected:
  [[nodiscard]] std::filesystem::path captured(const std::vector<Datagram>& packets,
                                               const CaptureStyle& style = {}) const {
    return folder.write("walk.pcap", capture(packets, style));
  }
  [[nodiscard]] Settings with_table(const std::string& text) const {
    Settings settings;
    settings.lidar.calibration = folder.write("angles.txt", text);
    return settings;
  }
  ScratchFolder folder;
};

TEST_F(Packets, OfEachSpinningScannerBecomeItsRevolutions) {
  for (const Spinner& scanner : spinners()) {
    SCOPED_TRACE(scanner.name);
    const std::vector<Datagram> packets = spinner_packets(scanner, 0.3);
    const Replay read = replay(captured(packets));
    expect_revolutions(read, scanner.elevation_deg, scanner.azimuth_deg);
    EXPECT_EQ(read.totals.points, std::ssize(packets) * scanner.blocks * scanner.returns);
    EXPECT_NEAR(static_cast<double>(read.sweeps[0].stamp_ns - at(0)), 0, 1e6);
    // Only Velodyne builds all units alike.
    EXPECT_THAT(scanner.model != 0 ? read.notes : read.warnings,
                Contains(HasSubstr(scanner.name + " is used")));
    EXPECT_THAT(read.warnings, SizeIs(scanner.model != 0 ? 0 : 1));
  }
}

TEST_F(Packets, AreTheSameInEachDriversMessages) {
  for (const auto& [name, type, count] : {std::tuple{"VLP-16", "velodyne_msgs/VelodyneScan", 76},
                                          {"XT32", "pandar_msgs/PandarScan", 250},
                                          {"XT32", "hesai_ros_driver/UdpFrame", 250},
                                          {"RS-LiDAR-16", "rslidar_msgs/rslidarScan", 75},
                                          {"RS-LiDAR-16", "rslidar_msg/RslidarPacket", 1}}) {
    SCOPED_TRACE(type);
    const Spinner scanner = spinner_named(name);
    const auto events = packet_events(spinner_packets(scanner, 0.31), type, count);
    for (const std::string& bag : {ros1_bag(events), mcap(events)}) {
      expect_revolutions(replay(folder.write("walk", bag)), scanner.elevation_deg,
                         scanner.azimuth_deg);
    }
  }
}

TEST_F(Packets, AreTimedByTheScannerAndNotByTheNetwork) {
  std::vector<Datagram> packets = spinner_packets(spinner_named("VLP-16"), 0.5);
  for (Datagram& packet : packets) packet.arrival_ns += 8'000'000 - packet.arrival_ns % 8'000'000;
  packets.erase(packets.begin() + 100, packets.begin() + 130);
  expect_revolutions(replay(captured(packets)), -15, 0);
}

TEST_F(Packets, OfAnEarlyPuckAreKnownByTheirRate) {
  Spinner scanner = spinner_named("VLP-16");
  scanner.model = spinner_named("HDL-32E").model;
  expect_revolutions(replay(captured(spinner_packets(scanner, 0.3))), -15, 0);
  scanner.model = '\x31';
  EXPECT_THAT(refusal_of(captured(spinner_packets(scanner, 0.3))), HasSubstr("model 0x31"));
}

TEST_F(Packets, OfARoboSenseTakeTheAnglesInItsStatus) {
  std::vector<Datagram> packets = spinner_packets(spinner_named("Helios 5515"), 0.3);
  packets.insert(packets.begin() + 1, robosense_status());
  const Replay read = replay(captured(packets));
  expect_revolutions(read, -20, 0);
  EXPECT_THAT(read.warnings, IsEmpty());
}

TEST_F(Packets, TakeTheUnitsOwnTableHoweverItWasSaved) {
  const auto file = captured(spinner_packets(spinner_named("XT16"), 0.3));
  const auto table = [](std::string text, const std::string& first, const std::string& others) {
    for (int laser = 1; laser <= 16; ++laser) {
      text += fmt::format(fmt::runtime(laser == 1 ? first : others), laser);
    }
    return text;
  };
  for (const std::string& text :
       {table("Laser id,Elevation,Azimuth\n", "{},12.5,-2\n", "{},1,0\n"),
        table("\xEF\xBB\xBF"
              "Channel;Azimuth;Elevation\r\n",
              "{};-2;12,5\r\n", "{};0;1\r\n"),
        table("", "12.5\t-2\n", "1\t0\n"),
        table("lasers:\n", "- {{laser_id: {}, vert_correction: 0.21817, rot_correction: 0.0349}}\n",
              "- {{laser_id: {}, vert_correction: 0}}\n")}) {
    SCOPED_TRACE(text);
    const Replay read = replay(file, with_table(text));
    expect_revolutions(read, 12.5, -92);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
  EXPECT_THAT(refusal_of(file, with_table("1,2,3\n2,3,4\n")),
              AllOf(HasSubstr("angles.txt"), HasSubstr("gives 2 lasers, and a XT16 has 16")));
  EXPECT_THAT(refusal_of(file, with_table(table("", "{},120,0\n", "{},1,0\n"))),
              HasSubstr("laser 1 cannot be true"));
}

TEST_F(Packets, OfAScannerWithoutAUsualTableAskForOne) {
  Spinner scanner = spinner_named("HDL-32E");
  scanner.flags = "\xEE\xDD";
  EXPECT_THAT(refusal_of(captured(spinner_packets(scanner, 0.1))),
              AllOf(HasSubstr("HDL-64E"), HasSubstr("lidar.calibration=FILE")));
}

TEST_F(Packets, OfOneOfTwoScannersInACaptureAreUsed) {
  std::vector<Datagram> packets = spinner_packets(spinner_named("VLP-16"), 0.3);
  for (Datagram packet : spinner_packets(spinner_named("HDL-32E"), 0.3)) {
    packet.sender = 202;
    packets.push_back(packet);
  }
  packets.push_back({at(0.1), "Who has the time?", 123, 1});
  std::ranges::stable_sort(packets, {}, &Datagram::arrival_ns);
  const Replay first = replay(captured(packets));
  expect_revolutions(first, -15, 0);
  EXPECT_THAT(first.warnings, ElementsAre(HasSubstr("Of 2 scanners")));
  Settings settings;
  settings.lidar.topic = "192.168.1.202/2368";
  expect_revolutions(replay(captured(packets), settings), -30.67, 0);
}

TEST_F(Packets, AfterDamageToACaptureAreRead) {
  std::string file = capture(spinner_packets(spinner_named("VLP-16"), 0.5));
  file.replace(24 + 100 * 1264, 4 * 1264, 4 * 1264, '\0');
  const Replay read = replay(folder.write("walk.pcap", file.substr(0, file.size() - 99)));
  expect_revolutions(read, -15, 0);
  EXPECT_GE(read.sweeps.size(), 5);
  EXPECT_THAT(read.warnings, AllOf(Contains(HasSubstr("cut off")), Contains(HasSubstr("damaged"))));
}

void expect_ouster(const Replay& read) {
  expect_revolutions(read, 15.2, 183);  // Its sensor frame has the cable at -x.
  EXPECT_THAT(read.warnings, IsEmpty());
  ASSERT_EQ(read.samples.size(), 32);
  EXPECT_NEAR(read.samples[0].accel_m_s2.z(), 9.81, 0.01);
  EXPECT_NEAR(read.samples[0].gyro_rad_s.z(), radians(1), 1e-7);
  EXPECT_EQ(read.samples[8].stamp_ns, read.sweeps[1].stamp_ns);
  EXPECT_TRUE(read.rig.imu_from_lidar.value_or(Pose{}).translation.isApprox(
      Vector3(-0.006, 0.012, -0.008)));
}

TEST_F(Packets, OfAnOusterAreReadWithTheMetadataInTheBag) {
  for (const std::string profile :
       {"LEGACY", "RNG19_RFL8_SIG16_NIR16", "RNG15_RFL8_NIR8", "RNG19_RFL8_SIG16_NIR16_DUAL"}) {
    SCOPED_TRACE(profile);
    auto events = packet_events(ouster_packets(profile, 0.4), "ouster_sensor_msgs/PacketMsg", 1);
    events.push_back({"/ouster/metadata", "std_msgs/String", at(0),
                      [&](Fields& fields) { fields.text(ouster_metadata(profile)); }});
    const Replay read = replay_events(events);
    expect_ouster(read);
    EXPECT_EQ(read.totals.points, 4 * 512 * 16 * (profile.ends_with("DUAL") ? 2 : 1));
  }
}

TEST_F(Packets, AreReadFromEveryKindOfCapture) {
  const std::vector<Datagram> packets = ouster_packets("LEGACY", 0.4);
  folder.write("walk.json", ouster_metadata("LEGACY"));
  for (const CaptureStyle& style :
       std::vector<CaptureStyle>{{},
                                 {.big_endian = true, .link = Link::kVlan},
                                 {.in_nanoseconds = true, .last_fragment_first = true},
                                 {.is_ng = true, .link = Link::kLinuxCooked},
                                 {true, true, true, Link::kBareIpv6}}) {
    expect_ouster(replay(captured(packets, style)));
  }
}

TEST_F(Packets, OfAnOusterNeedItsOwnMetadata) {
  const std::string profile = "RNG19_RFL8_SIG16_NIR16";
  const auto file = captured(ouster_packets(profile, 0.4));
  EXPECT_THAT(refusal_of(file), HasSubstr(".json file of the same name"));
  folder.write("walk.json", ouster_metadata("LEGACY"));
  EXPECT_THAT(refusal_of(file), HasSubstr("for packets of 3392 bytes, and they have 3328"));
  folder.write("walk.json", ouster_metadata(profile, 5));
  EXPECT_THAT(refusal_of(file), HasSubstr("another serial number"));
  expect_ouster(replay(file, with_table(ouster_metadata(profile))));
}

TEST_F(Packets, OfEveryKindAreReadFromLivoxsFiles) {
  Settings settings;
  settings.lidar.max_range_m = 400;
  for (const auto& [version, type] :
       {std::pair{1, 0}, {1, 1}, {1, 2}, {1, 3}, {1, 4}, {1, 5}, {1, 7}, {1, 8}, {2, 1}, {2, 2}}) {
    SCOPED_TRACE(fmt::format("version {}, type {}", version, type));
    const Replay read = replay(folder.write("walk.lvx", lvx(version, type, 0.35)), settings);
    ASSERT_EQ(read.sweeps.size(), 4);
    const std::vector<LidarReturn>& returns = read.sweeps[0].returns;
    const int echoes = version == 2 || type < 4 ? 1 : type < 7 ? 2 : 3;
    EXPECT_NEAR(returns.size(), 10'000 * echoes, 100 * echoes);
    EXPECT_NEAR(returns[5050 * echoes].offset_s, 0.0505, 2e-6);
    EXPECT_LT((returns[100 * echoes].position - Vector3f(2, 4, 4)).norm(), 2e-3);
    EXPECT_EQ(returns.back().intensity, 7);
    ASSERT_EQ(read.rig.has_imu, version == 1);
    if (version == 2) continue;
    EXPECT_NEAR(read.samples.at(1).accel_m_s2.z(), 9.81, 0.01);
    EXPECT_EQ(read.samples[1].gyro_rad_s.z(), 0.25);
  }
}

TEST_F(Packets, AfterDamageToALivoxFileAreRead) {
  std::string file = lvx(2, 1, 0.5);
  file.replace(file.size() / 3, 9000, 9000, '\xFF');
  const Replay read = replay(folder.write("walk.lvx2", file));
  EXPECT_GT(read.totals.points, 48'000);
  EXPECT_THAT(read.warnings, Contains(HasSubstr("damaged")));
}

}  // namespace
}  // namespace lissom::writers
