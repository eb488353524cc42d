#include "geometry/rotation.hpp"
#include "recording/replay.hpp"
#include "recording/writers/scans.hpp"
#include "support/image_files.hpp"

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
  folder.write(name + "/image_0/000000.png", png_file(std::string(32, 'x'), 8, 4, 1));
  folder.write(name + "/image_2/000001.png", png_file(std::string(96, 'x'), 8, 4, 3));
  folder.write(name + "/calib.txt",
               "P0: 10 0 4 0 0 10 2 0 0 0 1 0\nP2: 10 0 4 5 0 10 2 0 0 0 1 0\n"
               "Tr: 0 -1 0 0 0 0 -1 0 1 0 0 -0.25\n");
}

/// Both layouts' colour camera looks along x, from 0.25 m ahead and 0.5 m to the left.
void expect_colour_camera(const Camera& camera) {
  EXPECT_EQ(camera.lens.width, 8);
  EXPECT_EQ(camera.lens.fx, 10);
  EXPECT_LT((camera.sensor_from_camera * Vector3(0, 0, 1) - Vector3(1.25, 0.5, 0)).norm(), 1e-9);
}

TEST(KittiOdometry, IsDeskewedAndHasItsBeamsRaised) {
  const ScratchFolder folder;
  write_sequence(folder, "sequences/07", kitti_scan());
  const Replay read = replay(folder.path());
  EXPECT_EQ(read.sweeps.at(1).stamp_ns, 103'735'900);
  EXPECT_EQ(read.sweeps[1].returns[50].offset_s, 0);
  EXPECT_NEAR(first_elevation_deg(read), 0.205, 1e-4);
  EXPECT_NEAR(read.sweeps[0].returns[0].position.norm(), 5, 1e-5);
  EXPECT_EQ(read.totals.images, 2);
  ASSERT_EQ(read.images.size(), 1);
  EXPECT_EQ(read.images[0].stamp_ns, 103'735'900);
  expect_colour_camera(*read.images[0].camera);
  EXPECT_THAT(read.warnings, IsEmpty());

  write_sequence(folder, "sequences/08", kitti_scan());
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("holds 2 KITTI recordings"));
}

TEST(KittiOdometry, LeavesAnotherScannerInItsLayoutUncorrected) {
  const ScratchFolder folder;
  write_sequence(folder, "campus", bin_scan(ring()));
  EXPECT_EQ(first_elevation_deg(replay(folder / "campus")), 0);
}

void write_drive(const ScratchFolder& folder, const std::string& drive, int image_width) {
  const auto write_times = [&](const std::string& file, const char* first, const char* second) {
    const std::string minute = "2011-09-26 13:08:";
    folder.write(drive + file, minute + first + "\n" + minute + second + "\n");
  };
  for (const std::string name : {"0000000000", "0000000001"}) {
    folder.write(drive + "velodyne_points/data/" + name + ".bin", kitti_scan());
    folder.write(drive + "image_02/data/" + name + ".png",
                 png_file(std::string(192, 'x'), image_width, 4, 3));
    folder.write(
        drive + "oxts/data/" + name + ".txt",
        name.ends_with('0')
            ? "49 8 116 0 0 1 0 0 0 0 0 0.1 0.2 9.8 7 7 7 0.01 0.02 0.03 7 7 7 0 0 4 9 5 5 6\n"
            : "As a spreadsheet saved "
              "it\n49;8;116;0;0;1;0;0;0;0;0;0,1;0,2;9,8;7;7;7;0,01;0,02;0,03\n");
  }
  write_times("velodyne_points/timestamps_start.txt", "24.900000001", "25.000000001");
  write_times("velodyne_points/timestamps_end.txt", "25.000000001", "25.100000001");
  write_times("oxts/timestamps.txt", "24.950000000", "25.050000000");
  folder.write("calib_imu_to_velo.txt",
               "calib_time: 25-May-2012\nR: 0 -1 0 1 0 0 0 0 1\nT: 1 0 0\n");
  write_times("image_02/timestamps.txt", "24.960000000", "25.060000000");
  folder.write("calib_velo_to_cam.txt", "R: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 -0.25\n");
  folder.write("calib_cam_to_cam.txt",
               "R_rect_00: 1 0 0 0 1 0 0 0 1\nS_02: 16 4\nK_02: 20 0 8 0 20 2 0 0 1\n"
               "D_02: -0.3 0.2 0 0 -0.07\nR_02: 1 0 0 0 1 0 0 0 1\nT_02: 0.1 0 0\n"
               "S_rect_02: 8 4\nP_rect_02: 10 0 4 5 0 10 2 0 0 0 1 0\n");
}

TEST(KittiRaw, HasUnrectifiedImagesOfTheirOwnSizeAndMapsWithoutTheirCalibration) {
  const ScratchFolder folder;
  write_drive(folder, "2011_09_26_drive_0001_extract/", 16);
  const auto camera = replay(folder.path()).images.at(0).camera;
  EXPECT_EQ(camera->lens.fx, 20);
  EXPECT_EQ(camera->lens.distortion[4], -0.07);
  EXPECT_LT((camera->sensor_from_camera.translation - Vector3(0.25, 0.1, 0)).norm(), 1e-9);

  std::filesystem::remove(folder / "calib_velo_to_cam.txt");
  const Replay read = replay(folder.path());
  EXPECT_EQ(read.sweeps.size(), 2);
  EXPECT_THAT(read.images, IsEmpty());
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("image_02: there is no calib_velo_to_cam.txt")));
}

TEST(KittiRaw, HasTimesFromTheAzimuthAndOxtsAsItsImu) {
  const ScratchFolder folder;
  const std::string drive = "2011_09_26_drive_0001_sync/";
  write_drive(folder, drive, 8);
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
    EXPECT_EQ(read.images.at(1).stamp_ns, 1'317'042'505'060'000'000);
    expect_colour_camera(*read.images[1].camera);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
  folder.write("calib_imu_to_velo.txt", "R: 1 0 0\n");
  EXPECT_THAT(refusal_of(folder.path()), HasSubstr("calib_imu_to_velo.txt lacks a rotation"));
}

}  // namespace
}  // namespace lissom::writers
