#include "recording/messages/motion_messages.hpp"

#include <cmath>
#include <utility>

namespace lissom {
namespace {

constexpr std::uint64_t kCovarianceValues = 9;
constexpr double kMaxQuaternionError = 0.1;  // Typed by hand, some have two digits.
constexpr double kMaxTranslationM = 1e8;     // Beyond Earth-centred coordinates.

Vector3 read_vector(MessageReader& reader) {
  Vector3 vector;
  for (double& value : vector) value = reader.read<double>();
  return vector;
}

/// A driver that leaves the rotation out means none.
Pose read_pose(MessageReader& reader) {
  const Vector3 translation = read_vector(reader);
  const Vector3 axis = read_vector(reader);
  const Quaternion rotation(reader.read<double>(), axis.x(), axis.y(), axis.z());
  if (!(translation.norm() < kMaxTranslationM && rotation.norm() < 1 + kMaxQuaternionError))
    throw Malformed("its pose is no rigid motion");
  return {rotation.norm() < kMaxQuaternionError ? Quaternion::Identity() : rotation.normalized(),
          translation};
}

}  // namespace

bool is_odometry(const Topic& topic) {
  return topic.type == "nav_msgs/Odometry";
}

OdometryMessage decode_odometry(const Message& message) {
  constexpr std::uint64_t kPoseCovarianceValues = 36;
  MessageReader reader(message);
  Header header = reader.header();
  OdometryMessage odometry{
      {header.stamp_ns, std::move(header.frame), reader.frame(), read_pose(reader)}};
  reader.array(kPoseCovarianceValues, sizeof(double));  // Most leave it zero, or make it up.
  for (double& value : odometry.twist) value = reader.read<double>();
  if (!(odometry.twist.norm() < kMaxTranslationM)) odometry.twist.setZero();
  return odometry;
}

StampedTransform decode_pose(const Message& message) {
  MessageReader reader(message);
  Header header = reader.header();
  return {header.stamp_ns, std::move(header.frame), "", read_pose(reader)};
}

bool is_imu(const Topic& topic) {
  return topic.type == "sensor_msgs/Imu";
}

bool is_transforms(const Topic& topic) {
  return topic.type == "tf2_msgs/TFMessage" || topic.type == "tf/tfMessage";
}

ImuMessage decode_imu(const Message& message) {
  MessageReader reader(message);
  Header header = reader.header();
  reader.array(4 + kCovarianceValues, sizeof(double));  // The orientation is never needed.
  const Vector3 gyro = read_vector(reader);
  reader.array(kCovarianceValues, sizeof(double));
  return {std::move(header.frame), {header.stamp_ns, gyro, read_vector(reader)}};
}

std::vector<StampedTransform> decode_transforms(const Message& message) {
  MessageReader reader(message);
  std::vector<StampedTransform> transforms;
  for (auto left = reader.count_of_structs(); left > 0; --left) {
    Header header = reader.header();
    std::string child = reader.frame();
    const Vector3 translation = read_vector(reader);
    const Vector3 axis = read_vector(reader);
    const Quaternion rotation(reader.read<double>(), axis.x(), axis.y(), axis.z());
    if (translation.norm() < kMaxTranslationM &&
        std::abs(rotation.norm() - 1) < kMaxQuaternionError) {
      transforms.push_back({header.stamp_ns,
                            std::move(header.frame),
                            std::move(child),
                            {rotation.normalized(), translation}});
    }
  }
  return transforms;
}

}  // namespace lissom
