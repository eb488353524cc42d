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

}  // namespace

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
