#include "geometry/rotation.hpp"
#include "recording/replay.hpp"
#include "recording/writers/scans.hpp"

namespace lissom::writers {
namespace {

/// The ring, whose last quarter is on the ground 24° down, as the HDL-64E's lowest beam is.
std::string kitti_scan() {
  Cloud cloud = ring();
  std::fill(cloud.fields[2].values.begin() + 150, cloud.fields[2].values.end(),
            -5 * std::tan(radians(24)));
  return bin_scan(cloud);
}

double first_elevation_deg(const Replay& read) {
  return degrees(std::asin(read.sweeps.at(0).returns[0].position.normalized().z()));
}

void write_sequence(const ScratchFolder& folder, const std::string& name, const std::string& scan) {
  folder.write(name + "/velodyne/000000.bin", scan);
  folder.write(name + "/velodyne/000001.bin", scan);
  folder.write(name + "/times.txt", "0.000000e+00\n1.037359e-01\n");
  folder.write(name + "/image_2/000000.png", "");
}

TEST(KittiOdometry, IsDeskewedAndHasItsBeamsRaised) {
  const ScratchFolder folder;
  write_sequence(folder, "sequences/07", kitti_scan());
  const Replay read = replay(folder.path());
  EXPECT_EQ(read.sweeps.at(1).stamp_ns, 103'735'900);
  EXPECT_EQ(read.sweeps[1].returns[50].offset_s, 0);
  EXPECT_NEAR(first_elevation_deg(read), 0.205, 1e-4);
  EXPECT_NEAR(read.sweeps[0].returns[0].position.norm(), 5, 1e-5);
  EXPECT_EQ(read.totals.images, 1);
  EXPECT_THAT(read.warnings, IsEmpty());

  write_sequence(folder, "sequences/08", kitti_scan());
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("holds 2 KITTI recordings"));
}

TEST(KittiOdometry, LeavesAnotherScannerInItsLayoutUncorrected) {
  const ScratchFolder folder;
  write_sequence(folder, "campus", bin_scan(ring()));
  EXPECT_EQ(first_elevation_deg(replay(folder / "campus")), 0);
}

TEST(KittiRaw, HasTimesFromTheAzimuthAndOxtsAsItsImu) {
  const ScratchFolder folder;
  const std::string drive = "2011_09_26_drive_0001_sync/";
  const auto write_times = [&](const std::string& file, const char* first, const char* second) {
    const std::string minute = "2011-09-26 13:08:";
    folder.write(drive + file, minute + first + "\n" + minute + second + "\n");
  };
  for (const std::string name : {"0000000000", "0000000001"}) {
    folder.write(drive + "velodyne_points/data/" + name + ".bin", kitti_scan());
    folder.write(drive + "image_02/data/" + name + ".png", "");
    folder.write(drive + "oxts/data/" + name + ".txt",
                 "49 8 116 0 0 1 0 0 0 0 0 0.1 0.2 9.8 7 7 7 0.01 0.02 0.03 7 7 7 0 0 4 9 5 5 6\n");
  }
  write_times("velodyne_points/timestamps_start.txt", "24.900000001", "25.000000001");
  write_times("velodyne_points/timestamps_end.txt", "25.000000001", "25.100000001");
  write_times("oxts/timestamps.txt", "24.950000000", "25.050000000");
  folder.write("calib_imu_to_velo.txt",
               "calib_time: 25-May-2012\nR: 0 -1 0 1 0 0 0 0 1\nT: 1 0 0\n");

  for (const auto& input : {folder.path(), folder / drive}) {
    const Replay read = replay(input);
    EXPECT_EQ(read.sweeps.at(0).stamp_ns, 1'317'042'504'900'000'001);
    EXPECT_NEAR(read.sweeps[0].returns[0].offset_s, 0.05, 1e-6);    // Ahead.
    EXPECT_NEAR(read.sweeps[0].returns[50].offset_s, 0.075, 1e-6);  // To the right.
    EXPECT_NEAR(first_elevation_deg(read), 0.205, 1e-4);
    EXPECT_EQ(read.samples.at(1).accel_m_s2, Vector3(0.1, 0.2, 9.8));
    EXPECT_EQ(read.samples[1].gyro_rad_s, Vector3(0.01, 0.02, 0.03));
    EXPECT_LT((read.rig.imu_from_lidar.value() * Vector3(1, 2, 0) - Vector3(2, 0, 0)).norm(), 1e-9);
    EXPECT_EQ(read.totals.images, 2);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
  folder.write("calib_imu_to_velo.txt", "R: 1 0 0\n");
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("calib_imu_to_velo.txt lacks a rotation"));
}

}  // namespace
}  // namespace lissom::writers
