#include "live/ros_messages.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <utility>

#include "recording/stamps.hpp"

namespace lissom::live {
namespace {

class CdrWriter {
 public:
  template <typename Number>
  void put(Number number) {
    const std::size_t position = bytes_.size() - kPreambleBytes;
    bytes_.append((sizeof number - position % sizeof number) % sizeof number, '\0');
    bytes_.append(reinterpret_cast<const char*>(&number), sizeof number);
  }
  void put_count(std::size_t count) { put(static_cast<std::uint32_t>(count)); }
  void put_bytes(std::string_view bytes) {
    put_count(bytes.size());
    bytes_ += bytes;
  }
  void put_text(const std::string& text) { put_bytes({text.c_str(), text.size() + 1}); }

  void put_stamp(std::int64_t stamp_ns) {
    constexpr std::int64_t kLatestNs = std::numeric_limits<std::int32_t>::max() * kSecondNs;
    stamp_ns = std::clamp<std::int64_t>(stamp_ns, 0, kLatestNs);
    put(static_cast<std::int32_t>(stamp_ns / kSecondNs));
    put(static_cast<std::uint32_t>(stamp_ns % kSecondNs));
  }
  void put_header(std::int64_t stamp_ns, const std::string& frame) {
    put_stamp(stamp_ns);
    put_text(frame);
  }
  void put_pose(const Pose& pose) {
    for (const double value : pose.translation) put(value);
    for (const double value : pose.rotation.coeffs()) put(value);
  }
  /// A TransformStamped, which is also how an Odometry begins.
  void put_transform(const StampedTransform& transform) {
    put_header(transform.stamp_ns, transform.parent);
    put_text(transform.child);
    put_pose(transform.parent_from_child);
  }
  void put_covariance(const Matrix6& covariance) {
    for (const double value : covariance.reshaped()) put(value);
  }

  std::string take() { return std::move(bytes_); }

 private:
  static constexpr std::size_t kPreambleBytes = 4;
  std::string bytes_{0, std::endian::native == std::endian::little ? 1 : 0, 0, 0};
};

}  // namespace

std::string encode_node(const NodeEntities& node, bool pads_guids) {
  CdrWriter writer;
  const auto put_guid = [&](const Guid& guid) {
    constexpr int kPadding = 8;
    for (const std::uint8_t byte : guid) writer.put(byte);
    for (int i = 0; pads_guids && i < kPadding; ++i) writer.put(std::uint8_t{0});
  };
  put_guid(node.participant);
  writer.put_count(1);
  writer.put_text("/");
  writer.put_text(node.name);
  for (const std::vector<Guid>* guids : {&node.readers, &node.writers}) {
    writer.put_count(guids->size());
    for (const Guid& guid : *guids) put_guid(guid);
  }
  return writer.take();
}

std::string encode_diagnosis(std::int64_t stamp_ns, const Diagnosis& diagnosis) {
  CdrWriter writer;
  writer.put_header(stamp_ns, "");
  writer.put_count(1);
  writer.put(diagnosis.level);
  writer.put_text("lissom: Tracking");
  writer.put_text(diagnosis.message);
  writer.put_text("none");  // Its hardware.
  writer.put_count(diagnosis.values.size());
  for (const auto& [key, value] : diagnosis.values) {
    writer.put_text(key);
    writer.put_text(value);
  }
  return writer.take();
}

std::string encode_grid(const Header& header, const Grid& grid) {
  CdrWriter writer;
  writer.put_header(header.stamp_ns, header.frame);
  writer.put_stamp(header.stamp_ns);
  writer.put(static_cast<float>(grid.cell_m));
  writer.put(grid.columns);
  writer.put(grid.rows);
  writer.put_pose({Quaternion::Identity(), grid.origin});
  writer.put_bytes(grid.cells);
  return writer.take();
}

std::string encode_pose(const Header& header, const Pose& pose, const Matrix6& covariance) {
  CdrWriter writer;
  writer.put_header(header.stamp_ns, header.frame);
  writer.put_pose(pose);
  writer.put_covariance(covariance);
  return writer.take();
}

std::string encode_number(float number) {
  CdrWriter writer;
  writer.put(number);
  return writer.take();
}

std::string encode_odometry(const Odometry& odometry) {
  CdrWriter writer;
  writer.put_transform(odometry.pose);
  writer.put_covariance(odometry.pose_covariance);
  for (const double value : odometry.twist) writer.put(value);
  writer.put_covariance(odometry.twist_covariance);
  return writer.take();
}

std::string encode_transforms(std::span<const StampedTransform> transforms) {
  CdrWriter writer;
  writer.put_count(transforms.size());
  for (const StampedTransform& transform : transforms) writer.put_transform(transform);
  return writer.take();
}

std::string encode_cloud(const Header& header, std::span<const Vector3f> points) {
  constexpr std::uint8_t kFloat32 = 7;
  CdrWriter writer;
  writer.put_header(header.stamp_ns, header.frame);
  writer.put_count(1);  // Rows.
  writer.put_count(points.size());
  writer.put_count(3);  // Fields.
  for (const char axis : {'x', 'y', 'z'}) {
    writer.put_text({axis});
    writer.put_count((axis - 'x') * sizeof(float));
    writer.put(kFloat32);
    writer.put_count(1);
  }
  writer.put(std::endian::native == std::endian::big);
  writer.put_count(sizeof(Vector3f));
  writer.put_count(points.size_bytes());
  writer.put_bytes({reinterpret_cast<const char*>(points.data()), points.size_bytes()});
  writer.put(true);  // All are finite.
  return writer.take();
}

}  // namespace lissom::live
