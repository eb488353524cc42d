#include <fmt/core.h>

#include "recording/replay.hpp"
#include "recording/writers/scans.hpp"

namespace lissom::writers {
namespace {

std::string as_utf16(const std::string& ascii, bool big_endian) {
  std::string wide = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char letter : ascii)
    wide += big_endian ? bytes_of('\0', letter) : bytes_of(letter, '\0');
  return wide;
}

TEST(ScanFiles, AreReadInEveryEncoding) {
  const ScratchFolder folder;
  for (const auto& [name, content] : two_points_in_every_encoding()) {
    SCOPED_TRACE(name);
    const Replay read = replay(folder.write(name, content));
    const std::vector<LidarReturn>& returns = read.sweeps.at(0).returns;
    ASSERT_EQ(returns.size(), 2);
    EXPECT_EQ(returns[0].position, Vector3f(1, 2, 3));
    EXPECT_EQ(returns[1].position, Vector3f(-4, 5.5, 6));
    EXPECT_EQ(returns[1].intensity, 9);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(ScanFiles, LoseThePointsThatLasMarksAsWithheld) {
  const ScratchFolder folder;
  for (const int format : {1, 6}) {
    std::string file = las_scan(ring(), format);
    file[file.size() - 33 + 15] = format == 1 ? '\x80' : '\x04';  // In the last record's flags.
    EXPECT_EQ(replay(folder.write("scan.las", file)).totals.points, kRingPoints - 1);
  }
}

TEST(ScanTimes, ComeFromTheGpsTimesOfLasFiles) {
  for (const int format : {1, 6}) {
    const ScratchFolder folder;
    for (const int i : {0, 1, 2}) {
      const Cloud cloud = ring().with({"time", kF64, ramp(3000 + 0.125 * i, 0.1)});
      folder.write(std::to_string(i) + ".las", las_scan(cloud, format));
    }
    const Replay read = replay(folder.path());
    expect_timed_ring(read.sweeps.at(2), 3'000'250'000'000);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(ScanTimes, ComeFromFileNames) {
  const std::vector<std::array<std::string, 2>> namings{
      {"1700000000.25", "1700000000.5"},
      {"cloud_1700000000250000000", "cloud_1700000000500000000"},
      {"1700000000250000", "1700000000500000"},
      {"1700000000_250000000", "1700000000_500000000"}};
  for (const auto& names : namings) {
    const ScratchFolder folder;
    for (const std::string& name : names) folder.write(name + ".pcd", pcd_scan(timed_ring()));
    const Replay read = replay(folder.path());
    expect_timed_ring(read.sweeps.at(1), at(0.5));
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(ScanTimes, ComeFromThePointsOrAreAssumed) {
  const ScratchFolder folder;
  for (const int i : {0, 1, 2}) {
    const std::string name = std::to_string(i) + ".pcd";
    folder.write("absolute/" + name,
                 pcd_scan(ring().with({"t", kF64, ramp(1.7e9 + 0.2 * i, 0.1)})));
    folder.write("relative/" + name, pcd_scan(timed_ring()));
  }
  expect_timed_ring(replay(folder / "absolute").sweeps.at(2), at(0.4));
  const Replay read = replay(folder / "relative");
  expect_timed_ring(read.sweeps.at(2), 200'000'000);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("10 a second are assumed")));
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("several subfolders: absolute, relative"));
}

/// Three keyframes, each as high as the number in its name.
class ScanFolder : public testing::Test {
 protected:
  ScanFolder() {
    for (const int number : {1, 2, 10}) {
      Cloud cloud = ring();
      cloud.fields[2].values = ramp(number, 0);
      folder.write("scans/" + std::to_string(number) + ".bin", bin_scan(cloud));
    }
    folder.write("times.txt", "1700000000.000000001\n1700000000.5\n1700000001\n");
  }
  ScratchFolder folder;
};

TEST_F(ScanFolder, IsInNaturalOrderWhetherItOrItsSubfolderIsNamed) {
  for (const auto& input : {folder.path(), folder / "scans/"}) {
    const Replay read = replay(input);
    EXPECT_EQ(read.sweeps.at(0).stamp_ns, kEpochNs + 1);
    EXPECT_EQ(read.sweeps.at(2).returns[0].position.z(), 10);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST_F(ScanFolder, HoldsDeskewedKeyframesUnlessTheSettingSaysOtherwise) {
  EXPECT_EQ(replay(folder.path()).sweeps[0].returns[50].offset_s, 0);
  Settings settings;
  settings.lidar.deskewed = false;
  EXPECT_NEAR(replay(folder.path(), settings).sweeps[0].returns[50].offset_s, 0.025, 1e-6);
}

TEST_F(ScanFolder, LosesOnlyTheScanThatIsDamaged) {
  folder.write("scans/1.bin", "cut");
  const Replay read = replay(folder.path());
  EXPECT_EQ(read.sweeps.size(), 2);
  EXPECT_THAT(read.warnings, ElementsAre(AllOf(HasSubstr("1.bin"), EndsWith(": 1"))));
  std::filesystem::remove(folder / "scans/2.bin");
  std::filesystem::create_symlink("gone", folder / "scans/2.bin");
  EXPECT_EQ(replay(folder.path()).sweeps.size(), 1);
}

TEST_F(ScanFolder, ReadsTimesAsPeopleSaveThem) {
  const std::string clean = "3.25\n3.75\n4.5\n";
  for (const std::string& text : std::vector<std::string>{
           "\xEF\xBB\xBF" + clean, as_utf16(clean, false), as_utf16(clean, true),
           "Walk of 3 May\r\n\r\nTime;\r\n3,25;\r\n;\r\n3,75;\r\n4,5;", "\"3.25\"\r 375E-2\r+4.5\r",
           "# seconds\n3.25\n3.75 # a bump\n4.5\n"}) {
    folder.write("times.txt", text);
    EXPECT_EQ(replay(folder.path()).sweeps.at(1).stamp_ns, 3'750'000'000) << text;
  }
}

TEST_F(ScanFolder, TakesLongAndUnevenStopsToBeInSeconds) {
  folder.write("times.txt", "0\n70\n190\n");
  EXPECT_EQ(replay(folder.path()).sweeps.at(2).stamp_ns, 190'000'000'000);
}

TEST_F(ScanFolder, RefusesTimesThatAreAmbiguousOrDoNotFit) {
  const std::vector<std::array<std::string, 2>> texts{
      {"1\n2\n", "2 times for 3 scans"},          {"1\nsoon\n3\n", "line 2: \"soon\""},
      {"0 1.5\n1 1.6\n2 1.7\n", "line 1"},        {"0,100\n1,200\n2,300\n", "two columns"},
      {"1.7E+09\n1.7E+09\n1.7E+09\n", "rounded"}, {"", "holds no times"}};
  for (const auto& [text, cause] : texts) {
    folder.write("times.txt", text);
    EXPECT_THAT(refusal_of(folder.path()), AllOf(HasSubstr("times.txt"), HasSubstr(cause)));
  }
}

TEST_F(ScanFolder, FindsTheImusColumnsByTheirHeadings) {
  const std::string clean =
      "t,ax,ay,az,wx,wy,wz\n1700000000.1,0,0,9.5,0,0,0\n1700000000.11,1,2,9.5,0,0,0.5\n";
  const std::string euroc =
      "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
      "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n"
      "1700000000100000000,0,0,0,0,0,9.5\n1700000000110000000,0,0,0.5,1,2,9.5\n";
  const std::string spreadsheet =
      "My IMU\r\n\r\nTime_ms;Acc_X_m_s2;Acc_Y_m_s2;Acc_Z_m_s2;GX (deg/s);GY (deg/s);GZ (deg/s)\r\n"
      "1700000000100;0;0;9,5;0;0;0\r\n;;;;;;\r\n1700000000110;1;2;9,5;0;0;28,6478897565\r\n";
  const std::string spaced =
      "timestamp gyroX gyroY gyroZ accX accY accZ imuId timestampUnix\n# at rest\n"
      "1700000000.1  0 0 0 0 0 9.5 0 5\n1700000000.11 0 0 0.5 1 2 9.5 0 6";
  const std::string typeset =
      "t,ax,ay,az,wx,wy,wz\ns,m/s2,m/s2,m/s2,°/s,°/s,°/s\n1700000000.1,\u22121,0,9.5,0,0,0\n"
      "1700000000.11,\u00A01,2,9.5,0,0,28.6478897565\n";
  for (const std::string& text :
       {clean, as_utf16(clean, false), euroc, spreadsheet, spaced, typeset}) {
    folder.write("IMU.csv", text);
    const Replay read = replay(folder.path());
    ASSERT_EQ(read.samples.size(), 2) << text;
    EXPECT_EQ(read.samples[1].stamp_ns, at(0.11));
    EXPECT_EQ(read.samples[1].accel_m_s2, Vector3(1, 2, 9.5));
    EXPECT_NEAR(read.samples[1].gyro_rad_s.z(), 0.5, 1e-9);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST_F(ScanFolder, SaysWhatIsWrongWithAnImuTable) {
  const std::string header = "t,ax,ay,az,wx,wy,wz\n";
  folder.write("imu.csv", "1700000000,0,0,9.5,0,0,0\n");
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("imu.csv has no header"));
  Settings without;
  without.imu.enabled = false;
  EXPECT_FALSE(replay(folder.path(), without).rig.has_imu);

  folder.write("imu.csv", header + "1700000000,1,0,0,9,5,0,0,0\n");
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("imu.csv, line 2"));
  folder.write("imu.csv", header +
                              "1700000000,0,0,9.5,0,0,0\n#VALUE!,0,0,9.5,0,0,0\n"
                              "1700000000.02,0,0,9.5,0,0,0\n1700000000.03,0");
  EXPECT_THAT(replay(folder.path()).warnings, ElementsAre(EndsWith("imu.csv, line 3): 2")));
  folder.write("imu.csv", header + "812,0,0,9.5,0,0,0\n");
  EXPECT_THAT(replay(folder.path()).warnings, ElementsAre(HasSubstr("one clock")));
}

TEST_F(ScanFolder, ReadsOtherPlainHeadingsOfAnImuTable) {
  const std::string spaced = "\n1700000000.1 0 0 9.5 0 0 0\n1700000000.11 1 2 9.5 0 0 0.5\n";
  for (const std::string& text : std::vector<std::string>{
           "t [s] ax [m s^-2] ay [m s^-2] az [m s^-2] wx (rad / s) wy (rad / s) wz (rad / s)" +
               spaced,
           "# t, ax, ay, az, wx, wy, wz" + spaced,
           "seconds acc_x_ms2 acc_y_ms2 acc_z_ms2 gyro_x_rads gyro_y_rads gyro_z_rads" + spaced,
           ("stamp_sec,stamp_nanosec,ax,ay,az,wx,wy,wz\n1700000000,100000000,0,0,9.5,0,0,0\n"
            "1700000000,110000000,1,2,9.5,0,0,0.5\n")}) {
    folder.write("imu.csv", text);
    const Replay read = replay(folder.path());
    ASSERT_EQ(read.samples.size(), 2) << text;
    EXPECT_EQ(read.samples[1].stamp_ns, at(0.11));
    EXPECT_EQ(read.samples[1].accel_m_s2, Vector3(1, 2, 9.5));
  }
}

TEST_F(ScanFolder, TakesTheImusUnitsAndRawColumnsFromItsHeadings) {
  const auto table = [](const std::string& extra, const std::string& unit,
                        const std::string& rate) {
    return fmt::format(
        "time,{0}x,{0}y,{0}z,Acc_X,Acc_Y,Acc_Z,gx{1},gy{1},gz{1}\n"
        "2023-11-14T22:13:20.1Z,0,0,0,0,0,9.5,0,0,0\n2023-11-14 "
        "23:13:20.11+01:00,7,7,7,1,2,9.5,0,0,{2}\n",
        extra, unit, rate);
  };
  for (const std::string& text : {table("FreeAcc_", " [mrad/s]", "500"),
                                  table("angular_acceleration_", "_mdps", "28647.88976"),
                                  table("linear_acc_", " (\xB0/s)", "28.64788976")}) {
    folder.write("imu.csv", text);
    const Replay read = replay(folder.path());
    ASSERT_EQ(read.samples.size(), 2) << text;
    EXPECT_EQ(read.samples[1].stamp_ns, at(0.11));
    EXPECT_EQ(read.samples[1].accel_m_s2, Vector3(1, 2, 9.5));
    EXPECT_NEAR(read.samples[1].gyro_rad_s.z(), 0.5, 1e-9);
  }
}

TEST_F(ScanFolder, FindsTheImusTableUnderAnotherNameOrSaysWhyNot) {
  const std::string table = "t,ax,ay,az,wx,wy,wz\n1700000000.1,0,0,9.5,0,0,0\n";
  folder.write("imu.txt", "The IMU was at the back.\n");
  EXPECT_THAT(replay(folder.path()).warnings, ElementsAre(HasSubstr("imu.txt")));
  folder.write("imu_data.csv", table);
  EXPECT_EQ(replay(folder.path()).samples.size(), 1);
  folder.write("imu.txt", table);
  EXPECT_THAT(replay(folder.path()).warnings, ElementsAre(HasSubstr("several tables")));
}

TEST_F(ScanFolder, ReadsTimesWithZonesOrBesideNames) {
  for (const char* text :
       {"2023-11-14T23:13:20+01:00\n2023-11-14 22:13:20.5 UTC\n2023-11-14T17:13:21-0500\n",
        "10.bin 1700000001\n1.bin 1700000000\n2.bin 1700000000.5\n",
        "time;file\r\n1700000000;scans\\1.BIN\r\n1700000000,5;scans\\2.BIN\r\n1700000001;scans\\10."
        "BIN",
        "0,1.bin,2023-11-14 22:13:20Z\n1,2.bin,2023-11-14 22:13:20.5Z\n2,10.bin,2023-11-14 "
        "22:13:21Z"}) {
    folder.write("times.txt", text);
    const Replay read = replay(folder.path());
    ASSERT_EQ(read.sweeps.size(), 3) << text;
    for (int i = 0; i < 3; ++i) EXPECT_EQ(read.sweeps[i].stamp_ns, at(0.5 * i)) << text;
    EXPECT_EQ(read.sweeps[2].returns[0].position.z(), 10);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(ScanTimes, InThePointsPutScansInOrder) {
  // In the second, only two neighbours have changed places.
  for (const int stride : {7, 1}) {
    const ScratchFolder folder;
    for (int i = 0; i < 40; ++i) {
      const int name = stride == 1 && i / 2 == 14 ? i ^ 1 : i * stride % 40;
      folder.write(fmt::format("{}.las", name),
                   las_scan(ring().with({"time", kF64, ramp(500 + 0.1 * i, 0.1)}), 1));
    }
    const Replay read = replay(folder.path());
    EXPECT_EQ(read.sweeps.size(), 40);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(ScanFiles, ThatAreOutOfRangeAreRefusedWithTheirRanges) {
  const ScratchFolder folder;
  const auto refusal = [&](double x, double y) {
    return refusal_of(folder.write(
        "0.pcd", pcd_scan({{{"x", kF64, {x, 2 * x}}, {"y", kF64, {y, y}}, {"z", kF64, {0, 0}}}})));
  };
  EXPECT_THAT(refusal(2500, 0), AllOf(HasSubstr("2500 to 5000 m"), HasSubstr("millimetres")));
  EXPECT_THAT(refusal(1, 5'400'000), AllOf(HasSubstr("5400000 m"), HasSubstr("UTM")));
}

/// Twelve scans at 10 Hz from 500 s, each as high as its number.
class TimedScans : public testing::Test {
 protected:
  TimedScans() {
    for (int i = 0; i < 12; ++i) {
      Cloud cloud = timed_ring();
      cloud.fields[2].values = ramp(i, 0);
      folder.write(fmt::format("{}.pcd", i), pcd_scan(cloud));
      lines.push_back(fmt::format("{:.1f}", 500 + 0.1 * i));
    }
  }
  Replay replay_lines() {
    std::string text;
    for (const std::string& line : lines) text += line + '\n';
    folder.write("times.txt", text);
    Replay read = replay(folder.path());
    for (const Sweep& sweep : read.sweeps) {
      EXPECT_NEAR(1e-9 * static_cast<double>(sweep.stamp_ns),
                  500 + 0.1 * sweep.returns[0].position.z(), 1e-6);
    }
    return read;
  }
  ScratchFolder folder;
  std::vector<std::string> lines;
};

TEST_F(TimedScans, MayCountFromPowerOnInAnyUnit) {
  for (const auto& [zeros, unit] :
       {std::pair{"00", "in ms"}, {"00000", "in µs"}, {"00000000", "in ns"}}) {
    for (int i = 0; i < 12; ++i) lines[i] = fmt::format("{}{}", 5000 + i, zeros);
    EXPECT_THAT(replay_lines().warnings, ElementsAre(HasSubstr(unit)));
  }
}

TEST_F(TimedScans, LoseOnlyTheScanWhoseTimeIsUnreadable) {
  for (const auto& [line, cell] : {std::pair{0, "#VALUE!"}, {0, "nan"}, {5, "soon"}}) {
    const std::string good = std::exchange(lines[line], cell);
    const Replay read = replay_lines();
    EXPECT_EQ(read.sweeps.size(), 11);
    EXPECT_THAT(read.warnings, ElementsAre(HasSubstr(fmt::format("line {}:", line + 1))));
    lines[line] = good;
  }
}

TEST_F(TimedScans, MayHaveATitleThatLooksLikeATime) {
  lines.insert(lines.begin(), "");
  for (const char* title :
       {"2024 garden walk", "2011_09_26_drive_0009", "12", "2024-05-03 10:00:00"}) {
    lines[0] = title;
    EXPECT_THAT(replay_lines().warnings, IsEmpty()) << title;
  }
}

TEST_F(TimedScans, KeepTheirImuDespiteAWildFirstTime) {
  std::string table = "t,ax,ay,az,wx,wy,wz\n";
  for (int i = 0; i < 120; ++i)
    table += fmt::format("{},0,0,9.8,0,0,{}e-4\n", 500 + 0.01 * i, i % 7);
  folder.write("imu.csv", table);
  lines[0] = "1800000000";
  EXPECT_EQ(replay_lines().samples.size(), 120);
}

TEST(TextScans, LoseOnlyTheRowsThatDoNotFitTheirHeader) {
  const ScratchFolder folder;
  const std::string header = "FIELDS x y z\nPOINTS 7\nDATA ascii\n";
  const Replay read = replay(folder.write(
      "a.pcd", header + "1 1 1\n2 2 2 9\n3 3\n\n4 1.#QNAN 4\n5,5 5 5\n6 6 6\n7 7 7\n"));
  ASSERT_EQ(read.sweeps.at(0).returns.size(), 4);
  EXPECT_EQ(read.sweeps[0].returns[1].position, Vector3f(5.5, 5, 5));
  EXPECT_EQ(read.sweeps[0].returns[3].position, Vector3f(7, 7, 7));
  EXPECT_THAT(read.warnings, Contains(EndsWith("for each field: 3")));

  std::string wider = header;
  for (int i = 0; i < 7; ++i) wider += "1 2 3 4\n";
  EXPECT_THAT(refusal_of(folder.write("a.pcd", wider)), HasSubstr("4 values for 3 fields"));
}

TEST(BareScans, MayHaveOtherThanFourFloatsAPoint) {
  const ScratchFolder folder;
  for (const std::size_t floats : {3, 4, 5, 6}) {
    std::string file;
    for (int i = 0; i < 1200; ++i) {
      const float angle = 0.005F * static_cast<float>(i);
      file += bytes_of(5 * std::cos(angle), 5 * std::sin(angle), 1.F, 9.F, 3.F, 0.F)
                  .substr(0, 4 * floats);
    }
    const Replay read = replay(folder.write("scan.bin", file));
    ASSERT_EQ(read.sweeps.at(0).returns.size(), 1200) << floats;
    EXPECT_EQ(read.sweeps[0].returns[777].position.z(), 1);
  }
}

TEST(CompressedPcd, IsRefusedIfItsCountIsWrong) {
  const ScratchFolder folder;
  for (auto [name, content] : two_points_in_every_encoding()) {
    if (name != "packed.pcd") continue;
    content.insert(content.find("DATA"), "POINTS 1\n");
    folder.write(name, content);
  }
  EXPECT_THAT(refusal_of(folder / "packed.pcd"), HasSubstr("number of points"));
}

}  // namespace
}  // namespace lissom::writers
