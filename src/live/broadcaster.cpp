#include "live/broadcaster.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <vector>

#include "common/error.hpp"
#include "geometry/rotation.hpp"
#include "recording/io/words.hpp"
#include "recording/stamps.hpp"

namespace lissom::live {
namespace {

// By REP 2016, from the messages' definitions.
constexpr const char* kOdometryHash =
    "RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0";
constexpr const char* kTransformsHash =
    "RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087";
constexpr const char* kCloudHash =
    "RIHS01_9198cabf7da3796ae6fe19c4cb3bdd3525492988c70522628af5daa124bae2b5";
constexpr const char* kPoseHash =
    "RIHS01_26432f9803e43727d3c8f668d1fdb3c630f548af631e2f4e31382371bfea3b6e";
constexpr const char* kNumberHash =
    "RIHS01_7170d3d8f841f7be3172ce5f4f59f3a4d7f63b0447e8b33327601ad64d83d6e2";
constexpr const char* kGridHash =
    "RIHS01_8d348150c12913a31ee0ec170fbf25089e4745d17035792a1ba94d6f0bc0cfc7";
constexpr const char* kDiagnosticsHash =
    "RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e";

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

Pose flattened(const Pose& pose) {
  const Vector3 ahead = pose.rotation * Vector3::UnitX();
  return {exp_rotation({0, 0, std::atan2(ahead.y(), ahead.x())}),
          {pose.translation.x(), pose.translation.y(), 0}};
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
           kCloudHash),
      pose_(node,
            {topic_named(settings.pose_topic, "live.pose_topic"),
             "geometry_msgs/msg/PoseWithCovarianceStamped", true, true},
            kPoseHash),
      fit_(node, {topic_named(settings.fit_topic, "live.fit_topic"), "std_msgs/msg/Float32"},
           kNumberHash),
      grid_(node,
            {topic_named(settings.grid_topic, "live.grid_topic"), "nav_msgs/msg/OccupancyGrid",
             true, true},
            kGridHash),
      diagnostics_(node, {"/diagnostics", "diagnostic_msgs/msg/DiagnosticArray"},
                   kDiagnosticsHash) {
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

void Broadcaster::send_pose(std::int64_t stamp_ns, const RobotFrames& frames,
                            const PropagatedState& motion,
                            const std::optional<Pose>& world_from_tracker) {
  const Body& body = frames.body();
  const Pose tracker_from_body = motion.map_from_lidar * body.lidar_from_body;
  level_odom(tracker_from_body, motion.up);
  const Pose& odom_from_tracker = *odom_from_tracker_;
  // What rotates the LiDAR also moves the body.
  Matrix6 to_body = Matrix6::Identity();
  to_body.topRightCorner<3, 3>() =
      skew(motion.map_from_lidar.translation - tracker_from_body.translation);
  const Matrix6 into_body = rotating(tracker_from_body.rotation.conjugate()) * to_body;
  const bool is_name_taken = frames.odom() == settings_.odom_frame;
  const Odometry odometry{
      {stamp_ns, is_name_taken ? "lissom_odom" : settings_.odom_frame, body.frame,
       odom_from_tracker * tracker_from_body},
      through(rotating(odom_from_tracker.rotation) * to_body, motion.pose_covariance),
      into_body * motion.twist,
      through(into_body, motion.twist_covariance)};

  if (world_from_tracker) world_from_odom_ = *world_from_tracker * odom_from_tracker.inverse();
  if (transforms_ && frames.has_room_for_map() && frames.odom().empty()) {
    const Body& top = frames.top();
    std::vector<StampedTransform> links{
        {stamp_ns, settings_.odom_frame, top.frame,
         odom_from_tracker * motion.map_from_lidar * top.lidar_from_body}};
    if (world_from_odom_) {
      links.push_back({stamp_ns, settings_.map_frame, settings_.odom_frame, *world_from_odom_});
    }
    transforms_->send(encode_transforms(links));
  } else if (transforms_ && frames.has_room_for_map()) {
    send_above_odometry(stamp_ns, frames, motion, world_from_tracker);
  }
  odometry_.send(encode_odometry(odometry));
  if (!world_from_tracker) return;
  pose_.send(encode_pose(
      {stamp_ns, settings_.map_frame}, *world_from_tracker * tracker_from_body,
      through(rotating(world_from_tracker->rotation) * to_body, motion.pose_covariance)));
}

void Broadcaster::send_above_odometry(std::int64_t stamp_ns, const RobotFrames& frames,
                                      const PropagatedState& motion,
                                      const std::optional<Pose>& world_from_tracker) {
  /// Odometry that is further from the sweep has stopped, or is on another clock.
  constexpr double kLongestCarryS = 0.3;
  const std::optional<StampedTransform> odometry = frames.odom_near(stamp_ns);
  if (!odometry) return;
  const double apart_s = seconds_of(odometry->stamp_ns - stamp_ns);
  if (world_from_tracker) {
    const double carried_s = std::abs(apart_s) < kLongestCarryS ? apart_s : 0;
    const Pose tracker_from_lidar{
        exp_rotation(carried_s * motion.twist.tail<3>()) * motion.map_from_lidar.rotation,
        motion.map_from_lidar.translation + carried_s * motion.twist.head<3>()};
    const Pose world_from_top =
        *world_from_tracker * tracker_from_lidar * frames.top().lidar_from_body;
    const Pose& odom_from_top = odometry->parent_from_child;
    world_from_robots_odom_ = settings_.flat
                                  ? flattened(world_from_top) * flattened(odom_from_top).inverse()
                                  : world_from_top * odom_from_top.inverse();
  }
  if (!world_from_robots_odom_) return;
  // Dated ahead, as AMCL's is, so that a lookup at the odometry's latest stamp need not wait.
  constexpr double kOtherClockS = 60;
  const StampedTransform link{(std::abs(apart_s) < kOtherClockS ? stamp_ns : odometry->stamp_ns) +
                                  nanoseconds_of(settings_.transform_tolerance_s),
                              settings_.map_frame, frames.odom(), *world_from_robots_odom_};
  transforms_->send(encode_transforms({&link, 1}));
}

void Broadcaster::send_grid(std::int64_t stamp_ns, Grid grid) const {
  if (settings_.flat) grid.origin.z() = 0;
  grid_.send(encode_grid({stamp_ns, settings_.map_frame}, grid));
}

void Broadcaster::send_fit(double share) const {
  fit_.send(encode_number(static_cast<float>(share)));
}

void Broadcaster::send_diagnosis(std::int64_t stamp_ns, const Diagnosis& diagnosis) const {
  diagnostics_.send(encode_diagnosis(stamp_ns, diagnosis));
}

void Broadcaster::send_map(std::int64_t stamp_ns, std::span<const Vector3f> points) const {
  map_.send(encode_cloud({stamp_ns, settings_.map_frame}, points));
}

}  // namespace lissom::live
