#include <cstdlib>
#include <random>

#include "recording/replay.hpp"
#include "recording/writers/cameras.hpp"
#include "recording/writers/scans.hpp"

namespace lissom::writers {
namespace {

/// Cuts the file, or overwrites a few places with noise or with extreme numbers.
std::string damaged(std::string file, std::mt19937& random) {
  if (random() % 4 == 0) return file.substr(0, random() % file.size());
  for (auto edits = 1 + random() % 6; edits > 0; --edits) {
    const std::array<std::string, 5> patches{bytes_of(static_cast<char>(random())), bytes_of(0),
                                             bytes_of(-1), bytes_of(0x7FFFFFFF),
                                             std::to_string(random())};
    const std::string& patch = patches[random() % patches.size()];
    file.replace(random() % file.size(), patch.size(), patch);
  }
  return file;
}

/// Whatever the damage, reading ends in an Error or gives a stream that keeps every promise.
void expect_to_survive(const ScratchFolder& folder, const std::string& name,
                       const std::string& content, const std::string& input) {
  const char* asked = std::getenv("LISSOM_DAMAGE_ROUNDS");
  const int rounds = asked != nullptr ? std::stoi(asked) : 60;
  for (int seed = 0; seed < rounds; ++seed) {
    SCOPED_TRACE(name + ", seed " + std::to_string(seed));
    std::mt19937 random(seed);
    folder.write(name, damaged(content, random));
    try {
      replay(folder / input);
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), HasSubstr(folder.path().string()));
    }
  }
  folder.write(name, content);
}

/// Small messages, so that most of the damage hits lengths, counts and stamps.
std::vector<Event> small_messages(const std::function<Event(std::int64_t)>& lidar) {
  std::vector<Event> events{transform_event("/tf_static", at(0), "imu", "lidar", Pose{})};
  for (int i = 0; i < 12; ++i) {
    const Pose turn{Quaternion(Eigen::AngleAxisd(i * 0.1, Vector3::UnitX())), Vector3::Zero()};
    events.push_back(transform_event("/tf", at(i * 0.1), "lidar", "laser", turn));
    if (i % 3 == 0) events.push_back(imu_event(at(i * 0.1)));
    events.push_back(lidar(at(i * 0.1)));
  }
  return in_arrival_order(events);
}

std::vector<Event> small_clouds() {
  const Cloud cloud{
      {{"x", kF32, {1, 2}}, {"y", kF32, {1, 2}}, {"z", kF32, {1, 2}}, {"t", kF64, {0, 0.09}}},
      2,
      4};
  return small_messages([&](std::int64_t ns) { return cloud_event(cloud, ns, ns); });
}

TEST(Damage, ToABagIsSurvived) {
  const ScratchFolder folder;
  const auto clouds = small_clouds();
  const auto lines = small_messages([](std::int64_t ns) { return line_event(ns, {1, 2, 3}); });
  for (const std::string& file :
       {ros1_bag(clouds), ros1_bag(lines, {"", false}), ros1_bag(clouds, {"bz2"}),
        ros1_bag({livox_event(at(0))}), mcap(lines), mcap(clouds, {"zstd"}),
        mcap(clouds, {"lz4", false}), mcap(clouds, {"", true, false}), db3(clouds),
        packed(mcap(lines), "zstd")}) {
    expect_to_survive(folder, "walk", file, "walk");
  }
}

TEST(Damage, ToACameraIsSurvived) {
  const ScratchFolder folder;
  std::vector<Event> events{
      cloud_event({{{"x", kF32, {1}}, {"y", kF32, {1}}, {"z", kF32, {1}}}}, at(0), at(0)),
      transform_event("/tf_static", at(0), "lidar", "eye", Pose{}),
      camera_info_event("/camera/camera_info", {}), image_event("/camera/image_raw", at(0))};
  expect_to_survive(folder, "walk", mcap(in_arrival_order(events)), "walk");
  expect_to_survive(
      folder, "camchain.yaml",
      "cam0:\n  rostopic: /camera/image_raw\n  camera_model: ds\n  resolution: [8, 6]\n"
      "  intrinsics: [-0.2, 0.6, 5, 5, 4, 3]\n  distortion_model: none\n",
      "walk");
}

TEST(Damage, ThatSendsSqliteRoundInARingEndsAllTheSame) {
  const ScratchFolder folder;
  std::mt19937 random(1168);  // Its damage puts the row numbers out of order.
  EXPECT_THAT(replay(folder.write("walk", damaged(db3(small_clouds()), random))).warnings,
              testing::Not(IsEmpty()));
}

TEST(Damage, ToAScanIsSurvived) {
  const ScratchFolder folder;
  for (const auto& [name, content] : two_points_in_every_encoding()) {
    expect_to_survive(folder, name, content, name);
  }
}

TEST(Damage, ToTextIsSurvived) {
  const ScratchFolder folder;
  for (const char* name : {"0.bin", "1.bin", "2.bin"}) folder.write(name, bin_scan(ring()));
  expect_to_survive(folder, "times.txt", "1.0\n1.1\n1970-01-01 00:00:01.2\n", "");
  expect_to_survive(
      folder, "imu.csv",
      "t,ax,ay,az,wx,wy,wz\n1.0,0,0,9.8,0,0,0\n1.1,0,0,9.8,0,0,0\n1.2,0,0,9.8,0,0,0\n", "");
}

TEST(Damage, ClaimsOfHugeSizesAreRefusedWithoutAllocating) {
  const ScratchFolder folder;
  const std::string fields = "FIELDS x y z\nPOINTS 40000000\nDATA ";
  EXPECT_THAT(refusal_of(folder.write("a.pcd", fields + "ascii\n1 2 3")),
              HasSubstr("fewer points"));
  EXPECT_THAT(refusal_of(folder.write("b.pcd", fields + "binary\n1234")),
              HasSubstr("fewer points"));
  const std::string block = bytes_of(4, 480'000'000, 0);
  EXPECT_THAT(refusal_of(folder.write("c.pcd", fields + "binary_compressed\n" + block)),
              HasSubstr("impossible size"));
}

}  // namespace
}  // namespace lissom::writers
