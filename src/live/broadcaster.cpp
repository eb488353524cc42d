#include "live/broadcaster.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <vector>

#include "common/error.hpp"
#include "geometry/rotation.hpp"
#include "live/ros_messages.hpp"
#include "recording/io/words.hpp"

namespace lissom::live {
namespace {

// By REP 2016, from the messages' definitions.
constexpr const char* kOdometryHash =
    "RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0";
constexpr const char* kTransformsHash =
    "RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087";
constexpr const char* kCloudHash =
    "RIHS01_9198cabf7da3796ae6fe19c4cb3bdd3525492988c70522628af5daa124bae2b5";

std::string topic_named(const std::string& name, std::string_view key) {
  const auto is_allowed = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter == '/';
  };
  std::string topic = '/' + std::string(trimmed(name, "/"));
  if (topic == "/" || contains(topic, "//") || !std::ranges::all_of(topic, is_allowed)) {
    throw UsageError(fmt::format(
        "{} is '{}', which is no topic's name. Use letters, digits, '_' and '/'.", key, name));
  }
  return topic;
}

const Settings::Live& with_distinct_frames(const Settings::Live& settings) {
  if (settings.map_frame.empty() || settings.odom_frame.empty() ||
      settings.map_frame == settings.odom_frame) {
    throw UsageError("live.map_frame and live.odom_frame need two different names.");
  }
  return settings;
}

/// Rotates both halves of a vector.
Matrix6 rotating(const Quaternion& rotation) {
  Matrix6 both = Matrix6::Zero();
  both.topLeftCorner<3, 3>() = both.bottomRightCorner<3, 3>() = rotation.toRotationMatrix();
  return both;
}

Matrix6 through(const Matrix6& map, const Matrix6& covariance) {
  return map * covariance * map.transpose();
}

}  // namespace

Body choose_body(const FrameTree& frames, const std::string& lidar_frame,
                 const Settings::Live& settings, Warnings& warnings) {
  Body body{std::string(trimmed(settings.body_frame, "/")), {}};
  if (body.frame.empty()) body.frame = frames.base_of(lidar_frame);
  const std::optional<Pose> pose = frames.fixed_pose(lidar_frame, body.frame);
  if (!pose) {
    throw UsageError(fmt::format(
        "live.body_frame is {}, but no fixed transforms join it to the LiDAR's frame, {}. Publish "
        "them on /tf_static, or leave the setting out.",
        body.frame, lidar_frame));
  }
  body.lidar_from_body = *pose;
  if (body.frame.empty()) body.frame = "lidar";  // The driver has named none.
  const std::string parent = frames.parent_of(body.frame);
  body.is_on_tf =
      parent.empty() && body.frame != settings.odom_frame && body.frame != settings.map_frame;
  if (!body.is_on_tf && settings.publish_tf) {
    warnings.add(
        Fault::kLiveTrouble,
        fmt::format(
            "Nothing is published on /tf, where {} already has its place{}. Stop the node that "
            "gives "
            "it, or name other frames with live.body_frame, live.odom_frame and live.map_frame",
            body.frame, parent.empty() ? "" : " under " + parent));
  }
  return body;
}

Broadcaster::Broadcaster(const Node& node, const Settings::Live& settings)
    : settings_(with_distinct_frames(settings)),
      odometry_(
          node,
          {topic_named(settings.odometry_topic, "live.odometry_topic"), "nav_msgs/msg/Odometry"},
          kOdometryHash),
      map_(node,
           {.topic = topic_named(settings.map_topic, "live.map_topic"),
            .type = "sensor_msgs/msg/PointCloud2",
            .is_latched = true},
           kCloudHash) {
  if (settings.publish_tf) {
    transforms_.emplace(node, Channel{"/tf", "tf2_msgs/msg/TFMessage"}, kTransformsHash);
  }
}

/// The frame starts at the body's first pose. As gravity becomes better known, it is tilted little
/// by little and about the body, which therefore never jumps in it.
void Broadcaster::level_odom(const Pose& tracker_from_body, const Vector3& up) {
  constexpr double kShareEachPose = 0.2;
  const double share = odom_from_tracker_ ? kShareEachPose : 1;
  if (!odom_from_tracker_) odom_from_tracker_ = tracker_from_body.inverse();
  if (up.isZero()) return;
  const Quaternion whole = shortest_rotation(odom_from_tracker_->rotation * up, Vector3::UnitZ());
  const Quaternion rotation = Quaternion::Identity().slerp(share, whole);
  const Vector3 pivot = *odom_from_tracker_ * tracker_from_body.translation;
  odom_from_tracker_ = Pose{rotation, pivot - rotation * pivot} * *odom_from_tracker_;
}

void Broadcaster::send_pose(std::int64_t stamp_ns, const Body& body, const PropagatedState& motion,
                            const std::optional<Pose>& world_from_tracker) {
  const Pose tracker_from_body = motion.map_from_lidar * body.lidar_from_body;
  level_odom(tracker_from_body, motion.up);
  const Pose& odom_from_tracker = *odom_from_tracker_;
  // What rotates the LiDAR also moves the body.
  Matrix6 to_body = Matrix6::Identity();
  to_body.topRightCorner<3, 3>() =
      skew(motion.map_from_lidar.translation - tracker_from_body.translation);
  const Matrix6 into_body = rotating(tracker_from_body.rotation.conjugate()) * to_body;
  const Odometry odometry{
      {stamp_ns, settings_.odom_frame, body.frame, odom_from_tracker * tracker_from_body},
      through(rotating(odom_from_tracker.rotation) * to_body, motion.pose_covariance),
      into_body * motion.twist,
      through(into_body, motion.twist_covariance)};

  if (world_from_tracker) world_from_odom_ = *world_from_tracker * odom_from_tracker.inverse();
  if (transforms_ && body.is_on_tf) {
    std::vector<StampedTransform> links{odometry.pose};
    if (world_from_odom_) {
      links.push_back({stamp_ns, settings_.map_frame, settings_.odom_frame, *world_from_odom_});
    }
    transforms_->send(encode_transforms(links));
  }
  odometry_.send(encode_odometry(odometry));
}

void Broadcaster::send_map(std::int64_t stamp_ns, std::span<const Vector3f> points) const {
  map_.send(encode_cloud({stamp_ns, settings_.map_frame}, points));
}

}  // namespace lissom::live
