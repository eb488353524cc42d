#include "recording/writers/cameras.hpp"

#include <set>

#include "recording/replay.hpp"
#include "sensors/pixels.hpp"

namespace lissom::writers {
namespace {

const Pose kLidarFromEye{Quaternion(0.5, -0.5, 0.5, -0.5), {0.1, 0.2, 0.3}};

/// A walk with a calibrated camera's frame, and no images yet.
std::vector<Event> rig_with(const InfoFields& info = {}, const std::string& parent = "lidar") {
  std::vector<Event> events = walk(10);
  events.push_back(transform_event("/tf_static", at(0), parent, "eye", kLidarFromEye));
  events.push_back(camera_info_event("/camera/camera_info", info));
  return events;
}

Replay filmed(std::vector<Event> events, const std::string& topic = "/camera/image_raw",
              const std::string& encoding = "rgb8", const std::string& frame = "eye") {
  add_images(events, topic, encoding, frame);
  return replay_events(events);
}

std::set<std::string> cameras_of(const Replay& read) {
  std::set<std::string> names;
  for (const Image& image : read.images) names.insert(image.camera->name);
  return names;
}

void expect_no_colour(const Replay& read, const std::string& advice) {
  EXPECT_EQ(read.sweeps.size(), 10);
  EXPECT_THAT(read.images, IsEmpty());
  EXPECT_THAT(read.warnings, ElementsAre(AllOf(HasSubstr("No colour from /"), HasSubstr(advice))));
}

TEST(Cameras, ComeWithTheirLensAndPoseFromEveryContainer) {
  const ScratchFolder folder;
  for (const char* topic : {"/camera/image_raw", "/camera/image_raw/compressed"}) {
    std::vector<Event> events = rig_with({.model = "equidistant", .distortion = {0.1, 0, 0, 0}});
    add_images(events, topic);
    events = in_arrival_order(events);
    for (const std::string& file : {ros1_bag(events), mcap(events), db3(events)}) {
      const Replay read = replay(folder.write("walk", file));
      ASSERT_EQ(read.images.size(), 10);
      EXPECT_EQ(read.images[3].stamp_ns, at(0.3));
      EXPECT_NEAR(decode(read.images[3], 8).at({0.5, 0.5}).y(), 'x', 1);
      const Camera& camera = *read.images[3].camera;
      EXPECT_EQ(camera.lens.model, Lens::Model::kFisheye);
      EXPECT_EQ(camera.lens.distortion[0], 0.1);
      EXPECT_EQ(camera.lens.cx, 3.5);
      EXPECT_LT((camera.sensor_from_camera * Vector3(0, 0, 1) - Vector3(1.1, 0.2, 0.3)).norm(),
                1e-9);
      EXPECT_THAT(read.warnings, IsEmpty());
    }
  }
}

TEST(Cameras, MayBeJoinedToTheImuAlone) {
  EXPECT_TRUE(filmed(rig_with({}, "imu")).images.at(0).camera->is_on_imu);
  EXPECT_FALSE(filmed(rig_with()).images.at(0).camera->is_on_imu);
}

TEST(Cameras, HaveTheLensOfRectifiedOrBinnedImages) {
  const Lens rectified = filmed(rig_with(), "/camera/image_rect_color").images.at(0).camera->lens;
  EXPECT_EQ(rectified.fx, 4);
  EXPECT_EQ(rectified.distortion[0], 0);
  const Lens binned = filmed(rig_with({.binning = 2})).images.at(0).camera->lens;
  EXPECT_EQ(std::tuple(binned.width, binned.fx, binned.cx), std::tuple(4, 2.5, 1.5));
}

TEST(Cameras, OfAStereoPairInOneFrameAreABaselineApart) {
  std::vector<Event> events = rig_with();
  events.push_back(camera_info_event("/right/camera_info", {.baseline_m = 0.5}));
  const Pose pose = filmed(events, "/right/image_rect").images.at(0).camera->sensor_from_camera;
  EXPECT_LT((pose.translation - Vector3(0.1, -0.3, 0.3)).norm(), 1e-9);
}

TEST(Cameras, InAFrameWithZUpLookAlongX) {
  std::vector<Event> events = rig_with({.frame = "camera_link"});
  events.push_back(transform_event("/tf_static", at(0), "lidar", "camera_link", Pose{}));
  const Replay read = filmed(events);
  EXPECT_LT(
      (read.images.at(0).camera->sensor_from_camera * Vector3(1, 2, 3) - Vector3(3, -1, -2)).norm(),
      1e-9);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("taken to look along x")));
}

TEST(Cameras, AreEachUsedOnceUnlessTheUserChooses) {
  std::vector<Event> events = rig_with();
  for (const char* name : {"/rear", "/infra"}) {
    events.push_back(camera_info_event(std::string(name) + "/camera_info", {}));
  }
  for (const char* topic : {"/camera/image_raw", "/camera/image_raw/compressed",
                            "/camera/detections", "/rear/image_raw"}) {
    add_images(events, topic);
  }
  add_images(events, "/infra/image_raw", "mono8");
  add_images(events, "/range/image", "16UC1", "other");
  const Replay read = replay_events(events);
  EXPECT_THAT(cameras_of(read), ElementsAre("/camera/image_raw/compressed", "/rear/image_raw"));
  EXPECT_THAT(read.warnings, IsEmpty());

  Settings settings;
  settings.colour.topics = "infra/image_raw, /rear/image_raw";
  EXPECT_THAT(cameras_of(replay_events(events, settings)),
              ElementsAre("/infra/image_raw", "/rear/image_raw"));
  settings.colour.topics = "/front";
  EXPECT_THROW(replay_events(events, settings), UsageError);
}

TEST(Cameras, AreLeftAloneWithoutColourOrAMap) {
  std::vector<Event> events = walk(10);
  add_images(events, "/uncalibrated/image_raw");
  for (const Settings& settings : {Settings{.map{false}}, Settings{.colour{false}}}) {
    const Replay read = replay_events(events, settings);
    EXPECT_EQ(read.totals.images, 10);
    EXPECT_THAT(read.warnings, IsEmpty());
  }
}

TEST(Cameras, ThatCannotBeUsedSayWhatToSupply) {
  expect_no_colour(filmed(walk(10)), "Record /camera/camera_info");
  expect_no_colour(filmed(rig_with({.focal = 0})), "holds no calibration");
  expect_no_colour(filmed(rig_with({.model = "omni"})), "Supply plumb_bob");
  expect_no_colour(filmed(rig_with({.height = 3})),
                   "8 × 6 pixels, and /camera/camera_info is for 8 × 3");
  expect_no_colour(filmed(rig_with({}, "elsewhere")), "Record one on /tf_static");
  expect_no_colour(filmed(rig_with({.frame = "lidar"}), "/camera/image", "rgb8", "lidar"),
                   "/tf_static");
  expect_no_colour(filmed(rig_with(), "/camera/image", "h264"), "cannot be decoded: its encoding");
}

TEST(Cameras, OnAnotherClockAreMovedToTheLidars) {
  std::vector<Event> events = rig_with();
  for (int i = 0; i < 10; ++i) {
    events.push_back(image_event("/camera/image_raw", at(0.1 * i - 500)));
    events.back().arrival_ns = at(0.1 * i + 0.004);
  }
  const Replay read = replay_events(events);
  EXPECT_NEAR(static_cast<double>(read.images.at(3).stamp_ns - at(0.3)), 0, 2e6);
  EXPECT_THAT(read.warnings, ElementsAre(HasSubstr("another clock")));
}

}  // namespace
}  // namespace lissom::writers
