#include "recording/writers/samples.hpp"

#include "recording/writers/cameras.hpp"
#include "recording/writers/containers.hpp"
#include "recording/writers/packets.hpp"
#include "recording/writers/scans.hpp"
#include "support/image_files.hpp"

namespace lissom::writers {
namespace {

using Files = std::map<std::string, std::string>;

std::vector<Event> small_messages(const std::function<Event(std::int64_t)>& lidar) {
  std::vector<Event> events{transform_event("/tf_static", at(0), "imu", "lidar", Pose{})};
  for (int i = 0; i < 12; ++i) {
    const Pose turn{Quaternion(Eigen::AngleAxisd(i * 0.1, Vector3::UnitX())), Vector3::Zero()};
    events.push_back(transform_event("/tf", at(i * 0.1), "lidar", "laser", turn));
    if (i % 3 == 0) events.push_back(imu_event(at(i * 0.1)));
    if (i % 6 == 0) events.push_back(fix_event(at(i * 0.1)));
    if (i % 4 == 0) events.push_back(odometry_event("/odom", at(i * 0.1 + 0.01), {}, 1));
    events.push_back(lidar(at(i * 0.1)));
  }
  return in_arrival_order(events);
}

Cloud one_point() {
  return {{{"x", kF32, {1}}, {"y", kF32, {1}}, {"z", kF32, {1}}}};
}

std::vector<Event> camera_messages(const std::string& topic, const std::string& encoding) {
  return in_arrival_order({cloud_event(one_point(), at(0), at(0)),
                           transform_event("/tf_static", at(0), "lidar", "eye", Pose{}),
                           camera_info_event("/camera/camera_info", {}),
                           image_event(topic, at(0), encoding)});
}

/// In both encodings, and with little round them.
Samples message_samples() {
  const Event echoes{"/echoes", "sensor_msgs/MultiEchoLaserScan", at(0), [](Fields& fields) {
                       fields.header(at(0), "laser").put(0.0F, 1.0F, 1.0F, 0.0F, 0.1F, 0.0F, 9.0F);
                       fields.put(2, 2, 4.0F, 6.0F, 1, 2.0F).put(0);
                     }};
  Samples samples{"messages", "walk", {}, {}, "walk"};
  for (const std::vector<Event>& events :
       {{livox_event(at(0)), imu_event(at(0))},
        {echoes},
        {cloud_event(ring(), at(0), at(0.1)), cloud_event(ring(), at(0.1), at(0.2))},
        camera_messages("/camera/image_raw", "rgb8"),
        camera_messages("/camera/image_raw", "nv21"),
        camera_messages("/camera/image_raw", "bayer_rggb16"),
        camera_messages("/camera/image_raw/compressed", "jpeg")}) {
    samples.contents.push_back(ros1_bag(events, {"", false}));
    samples.contents.push_back(mcap(events, {"", false, false}));
  }
  return samples;
}

void add_bag_samples(std::vector<Samples>& all) {
  const auto clouds = small_clouds();
  const auto lines = small_messages([](std::int64_t ns) { return line_event(ns, {1, 2, 3}); });
  all.push_back({"bag",
                 "walk",
                 {ros1_bag(clouds), ros1_bag(lines, {"", false}), ros1_bag(clouds, {"bz2"})},
                 {},
                 "walk"});
  all.push_back({"mcap",
                 "walk",
                 {mcap(lines), mcap(clouds, {"zstd"}), mcap(clouds, {"lz4", false}),
                  mcap(clouds, {"", true, false}), packed(mcap(lines), "zstd")},
                 {},
                 "walk"});
  all.push_back({"db3", "walk", {db3(clouds), db3(lines, {.packs_messages = true})}, {}, "walk"});
  all.push_back(message_samples());
  const std::string camera = "cam0:\n  rostopic: /camera/image_raw\n  resolution: [8, 6]\n";
  all.push_back(
      {"kalibr",
       "camchain.yaml",
       {camera +
            "  camera_model: ds\n  intrinsics: [-0.2, 0.6, 5, 5, 4, 3]\n  distortion_model: none\n",
        camera + "  camera_model: pinhole\n  intrinsics: [5, 5, 4, 3]\n  distortion_model: radtan\n"
                 "  distortion_coeffs: [0.1, 0, 0, 0]\n  timeshift_cam_imu: 0.01\n"
                 "  T_cam_lidar: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]\n"},
       {{"walk", mcap(camera_messages("/camera/image_raw", "rgb8"))}},
       "walk"});
}

void add_packet_samples(std::vector<Samples>& all) {
  const auto few = [](const Spinner& scanner) {
    std::vector<Datagram> packets = spinner_packets(scanner, 0.004);
    packets.resize(2);
    if (scanner.name.starts_with("Helios")) packets.push_back(robosense_status());
    return packets;
  };
  Samples captures{"pcap", "walk.pcap", {}, {}, "walk.pcap"};
  for (const Spinner& scanner : spinners()) {
    const std::size_t count = captures.contents.size();
    captures.contents.push_back(
        capture(few(scanner), {count % 2 == 1, count % 3 == 1, count % 5 == 1,
                               static_cast<CaptureStyle::Link>(count % 4)}));
  }
  all.push_back(captures);

  const std::string profile = "RNG15_RFL8_NIR8";
  const std::string json = ouster_metadata(profile);
  const std::vector<Datagram> ouster = ouster_packets(profile, 0.005);
  all.push_back({"ouster",
                 "walk.pcap",
                 {capture(ouster), capture(ouster_packets("LEGACY", 0.005))},
                 {{"walk.json", json}, {"other.json", ouster_metadata("LEGACY")}},
                 "walk.pcap"});
  all.push_back({"ouster_metadata", "walk.json", {json}, {{"walk.pcap", capture(ouster)}}});

  std::vector<Event> events = packet_events(ouster, "ouster_ros/PacketMsg", 1);
  events.push_back(
      {"/metadata", "std_msgs/String", at(0.1), [=](Fields& fields) { fields.text(json); }});
  const Storage bare{"", false, false};
  all.push_back(
      {"packet_messages",
       "walk",
       {mcap(events, bare),
        ros1_bag(packet_events(few(spinner_named("VLP-16")), "velodyne_msgs/VelodyneScan", 2),
                 bare),
        mcap(packet_events(few(spinner_named("XT16")), "hesai_ros_driver/UdpFrame", 2), bare),
        mcap(packet_events(few(spinner_named("Helios 5515")), "rslidar_msg/RslidarPacket", 1),
             bare)},
       {},
       "walk"});

  std::string rows = "Laser id,Elevation,Azimuth\n";
  std::string yaml = "lasers:\n";
  for (int laser = 0; laser < 16; ++laser) {
    rows += std::to_string(laser) + ",1.5,-2\n";
    yaml +=
        "- {laser_id: " + std::to_string(laser) + ", vert_correction: 0.1, dist_correction_x: 1}\n";
  }
  all.push_back({"angles",
                 "angles.txt",
                 {rows, yaml},
                 {{"walk.pcap", capture(few(spinner_named("XT16")))},
                  {"lissom.toml", "lidar.calibration = 'angles.txt'"}}});
  all.push_back(
      {"lvx", "walk.lvx", {lvx(1, 2, 0.005), lvx(1, 8, 0.003), lvx(2, 2, 0.005)}, {}, "walk.lvx"});
}

/// An IMU in two halves, in XCDR2.
std::string split_imu_sample() {
  std::vector<Event> events{cloud_event(one_point(), at(0), at(0)),
                            transform_event("/tf_static", at(0), "imu", "lidar", Pose{})};
  for (int i = 0; i < 4; ++i) {
    const double turns = i % 2;
    events.push_back(imu_event(at(0.01 * i), {0, 0, turns}, {0, 0, 9.8 * (1 - turns)}));
    events.back().topic = turns > 0 ? "/gyro" : "/accel";
  }
  for (Event& event : events) event.dialect = Dialect::kXcdr2;
  return mcap(events, {"", false, false});
}

void add_scan_samples(std::vector<Samples>& all) {
  for (const std::string format : {"pcd", "ply", "las", "bin"}) {
    Samples samples{format, "scan." + format, {}};
    for (const auto& [name, content] : two_points_in_every_encoding()) {
      if (name.ends_with(format)) samples.contents.push_back(content);
    }
    if (format == "pcd") samples.contents.push_back(pcd_scan(one_point().with({"t", kF32, {1}})));
    all.push_back(samples);
  }
  const std::string scan = bin_scan(one_point());
  const std::string times = "1.0\n1.1\n1970-01-01 00:00:01.2\n";
  const Files folder{{"0.bin", scan}, {"1.bin", scan}, {"2.bin", scan}, {"times.txt", times}};
  all.push_back(
      {"times",
       "times.txt",
       {times, "2011-09-26 13:08:24.9\n2011-09-26T13:08:25Z\n2011-09-26 13:08:25.1\n",
        "Time;\r\n1,25;\r\n1,5;\r\n1,75;",
        "2.bin,2011-09-26T15:08:25.1+02:00\nscans/0.bin,2011-09-26 13:08:24.9 UTC\n1 1317042505\n"},
       folder});
  all.push_back({"imu",
                 "imu.csv",
                 {"t,ax,ay,az,wx,wy,wz\n1.0,0,0,9.8,0,0,0\n1.1,0,0,9.8,0,0,0\n1.2,0,0,9.8,0,0,0\n",
                  "Walk\r\n#Time [ms];gyro x (deg/s);gyro y;gyro z;acc x;acc y;acc "
                  "z\r\n1000;0;0;9;0;0;1,0\r\n"
                  "1010;0;0;9;0;0;\"0,9\"",
                  "time,FreeAcc_X,Acc_X,Acc_Y,Acc_Z,gx [\xB0/s],gy "
                  "[mdps],gz\n1970-01-01T00:00:01.1Z,0,0,0,9.8,0,0,0\n"},
                 folder});
  all.push_back(
      {"settings",
       "lissom.toml",
       {"input.to_s = 9\n[lidar]\ndeskewed = true\npose_in_imu = [0, 0, 0.1, 0, 0, 0, 1]\n"
        "min_range_m = 0.5\n[colour]\ntopics = ''\n"},
       folder});
}

void add_survey_samples(std::vector<Samples>& all) {
  const Files folder{{"0.bin", bin_scan(one_point())}, {"1.bin", bin_scan(one_point())}};
  all.push_back({"nmea",
                 "gnss.csv",
                 {"$GNGGA,235959.5,4900.1,N,00800.2,E,4,14,0.9,52.1,M,47.9,M,,\n$GNRMC,235959.5,A,"
                  "4900.1,N,00800.2,E,,,311223,,,R\n"
                  "$GNGST,235959.5,1,1,1,0,0.01,0.02,0.03\n$GNZDA,000000,01,01,2024,,\n$GNGNS,"
                  "000000,4900.1,S,00800.2,W,RA,9,1,52,\n"
                  "$GPGLL,4900.1,N,00800.2,E,000001,A,A\n$GPGGA,,,,,,0,,,,M,,M,,*66\n"},
                 folder});
  all.push_back({"rtklib",
                 "gnss.csv",
                 {"% (lat/lon/height=WGS84/geodetic)\n% GPST latitude(deg) longitude(deg) "
                  "height(m) Q ns\n2020/12/24 21:28:42.0 40.1 -105.1 1578.8 2 11 1.4 1.3 2.9\n",
                  "% ref pos : 40.1 -105.2 1669.9\n% JST e-baseline(m) n u Q ns\n2137 422922.0 1.0 "
                  "2.0 3.0 1 11\n",
                  "% UTC latitude(d'\") longitude height Q ns\n2137 1.5 40 5 1.0 -0 8 2.0 15.0 5 "
                  "9\n% UTC x-ecef(m) y z Q\n2137 2.5 4e6 6e5 4.8e6 1.0\n"},
                 folder});
  all.push_back({"fix_table",
                 "gnss.csv",
                 {"t,latitude,longitude,height,status,position_covariance0\n1.0,49.1,8.2,100,2,0."
                  "01\n1.2,49.1,8.2,,0,0\n",
                  "Date;Time UTC;Lat;Lon;Alt MSL "
                  "(ft);hAcc;Quality\n2024-05-01;10:00:00,5;49,1;8,2;30;0,5;fixed\n",
                  "week tow lat lon q\n2137 1.5 49 8 1\n"},
                 folder});
  all.push_back(
      {"control_list",
       "points.csv",
       {"Job 7\nName;Northing (US ft);Easting;Elev;Role\nP1;5.428.647,5;458838,3;114,4;check\n",
        "# none\n101,5000.125,1000.5,100.2,NAIL\nA 2 5 000.1\t1000.5\t99.0\n1.5 2.5 3.5\n"},
       folder});
}

void add_kitti_samples(std::vector<Samples>& all) {
  const std::string time = "2011-09-26 13:08:24.9\n";
  const std::string pixels(96, 'x');
  const Files drive{
      {"velodyne_points/data/0.txt", "5 0 0 0.5\n0 5 -2 0.5\n"},
      {"velodyne_points/timestamps_start.txt", time},
      {"velodyne_points/timestamps_end.txt", "2011-09-26 13:08:25.0\n"},
      {"oxts/data/0.txt", "49 8 116 0 0 1 0 0 0 0 0 0.1 0.2 9.8 7 7 7 0.01 0.02 0.03\n"},
      {"oxts/timestamps.txt", time},
      {"image_02/data/0.png", png_file(pixels, 8, 4, 3)},
      {"image_02/timestamps.txt", time},
      {"calib_velo_to_cam.txt", "R: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 -0.25\n"},
      {"calib_cam_to_cam.txt",
       "R_rect_00: 1 0 0 0 1 0 0 0 1\nS_02: 8 4\nK_02: 20 0 8 0 20 2 0 0 1\nD_02: -0.3 0.2 0 0 0\n"
       "R_02: 1 0 0 0 1 0 0 0 1\nT_02: 0.1 0 0\nS_rect_02: 9 4\nP_rect_02: 9 0 4 5 0 9 2 0 0 0 1 "
       "0\n"}};
  const auto add = [&](const std::string& format, const std::string& file) {
    all.push_back({format, file, {drive.at(file)}, drive});
    // Checking a lens takes far longer than all the rest.
    if (!file.starts_with("calib")) all.back().beside.erase("calib_cam_to_cam.txt");
  };
  add("kitti_scan", "velodyne_points/data/0.txt");
  add("kitti_oxts", "oxts/data/0.txt");
  add("kitti_calibration", "calib_cam_to_cam.txt");
  add("image", "image_02/data/0.png");
  all.back().contents.push_back(jpeg_file(pixels, 8, 4, 3));
}

}  // namespace

std::vector<Event> small_clouds() {
  const Cloud cloud{
      {{"x", kF32, {1, 2}}, {"y", kF32, {1, 2}}, {"z", kF32, {1, 2}}, {"t", kF64, {0, 0.09}}},
      2,
      4};
  return small_messages([&](std::int64_t ns) { return cloud_event(cloud, ns, ns); });
}

std::vector<Samples> samples_of_every_format() {
  std::vector<Samples> all;
  add_bag_samples(all);
  add_packet_samples(all);
  all.push_back({"split_imu", "walk", {split_imu_sample()}, {}, "walk"});
  add_scan_samples(all);
  add_survey_samples(all);
  add_kitti_samples(all);
  return all;
}

}  // namespace lissom::writers
