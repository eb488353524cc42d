#include "recording/writers/messages.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace lissom::writers {
namespace {

using U32 = std::uint32_t;

std::string stored(double value, Datatype type, bool big_endian) {
  std::string bytes = bytes_of(value);
  if (type == kU8) bytes = bytes_of(static_cast<std::uint8_t>(value));
  if (type == kI16) bytes = bytes_of(static_cast<std::int16_t>(value));
  if (type == kU32) bytes = bytes_of(static_cast<U32>(std::llround(value)));
  if (type == kF32) bytes = bytes_of(static_cast<float>(value));
  if (big_endian) std::ranges::reverse(bytes);
  return bytes;
}

void write_cloud(Fields& fields, const Cloud& cloud) {
  const auto size = static_cast<U32>(cloud.fields.front().values.size());
  const U32 width = size / cloud.rows;
  U32 step = 0;
  fields.put(cloud.rows, width).structs(cloud.fields.size(), [&] {
    for (const CloudField& field : cloud.fields) {
      fields.text(field.name).put(step, field.type, U32{1});
      step += stored(0, field.type, false).size();
    }
  });
  std::string data;
  for (U32 i = 0; i < size; ++i) {
    for (const CloudField& field : cloud.fields) {
      data += stored(field.values[i], field.type, cloud.big_endian);
    }
    if ((i + 1) % width == 0) data.append(cloud.row_padding, '\x7F');
  }
  fields.put(cloud.big_endian, step, width * step + cloud.row_padding).blob(data).put(false);
}

}  // namespace

void Fields::pad(std::size_t size) {
  if (dialect_ != Dialect::kCdr) size = std::min<std::size_t>(size, 4);
  while (cdr_ && body_.size() % size != 0) body_ += '\0';
}

Fields& Fields::bytes(const std::string& bytes) {
  body_ += bytes;
  return *this;
}

Fields& Fields::blob(const std::string& bytes) {
  return put(static_cast<U32>(bytes.size())).bytes(bytes);
}

Fields& Fields::structs(std::size_t count, const std::function<void()>& write) {
  const bool has_length = dialect_ == Dialect::kXcdr2;
  if (has_length) put(U32{0});
  const std::size_t start = body_.size();
  put(static_cast<U32>(count));
  write();
  if (has_length) body_.replace(start - 4, 4, bytes_of(static_cast<U32>(body_.size() - start)));
  return *this;
}

Fields& Fields::stamp(std::int64_t stamp_ns) {
  return put(static_cast<U32>(stamp_ns / 1'000'000'000),
             static_cast<U32>(stamp_ns % 1'000'000'000));
}

Fields& Fields::header(std::int64_t stamp_ns, const std::string& frame) {
  if (!cdr_) put(U32{7});
  return stamp(stamp_ns).text(frame);
}

std::string Fields::payload() const {
  return cdr_ ? bytes_of(dialect_ == Dialect::kCdr ? 0x100 : 0x700) + body_ : body_;
}

std::string Event::payload(bool cdr) const {
  Fields fields(cdr, dialect);
  write(fields);
  return fields.payload();
}

Cloud Cloud::with(CloudField field) const {
  Cloud more = *this;
  more.fields.push_back(std::move(field));
  return more;
}

std::vector<double> ramp(double first, double span) {
  std::vector<double> values(kRingPoints);
  for (int i = 0; i < kRingPoints; ++i) values[i] = first + span * i / kRingPoints;
  return values;
}

Cloud ring() {
  Cloud cloud{{{"x", kF32, {}}, {"y", kF32, {}}, {"z", kF32, ramp(0, 0)}}};
  for (const double azimuth : ramp(0, -2 * std::numbers::pi)) {
    cloud.fields[0].values.push_back(5 * std::cos(azimuth));
    cloud.fields[1].values.push_back(5 * std::sin(azimuth));
  }
  return cloud;
}

Cloud timed_ring() {
  return ring().with({"time", kF32, ramp(0, 0.1)});
}

Event cloud_event(const Cloud& cloud, std::int64_t stamp_ns, std::int64_t arrival_ns,
                  const std::string& frame) {
  return {"/points", "sensor_msgs/PointCloud2", arrival_ns,
          [=](Fields& fields) { write_cloud(fields.header(stamp_ns, frame), cloud); }};
}

Event odometry_event(const std::string& topic, std::int64_t stamp_ns, const Pose& odom_from_base,
                     double speed_m_s, const std::string& odom) {
  const auto write = [=](Fields& fields) {
    constexpr int kCovariance = 36;
    fields.header(stamp_ns, odom).text("base_link");
    for (const double value : odom_from_base.translation) fields.put(value);
    for (const double value : odom_from_base.rotation.coeffs()) fields.put(value);
    for (int i = 0; i < 2 * kCovariance + 6; ++i) fields.put(i == kCovariance ? speed_m_s : 0.0);
  };
  return {topic, "nav_msgs/Odometry", stamp_ns + 1'000'000, write};
}

Event livox_event(std::int64_t stamp_ns, std::uint8_t id) {
  const auto write = [=](Fields& fields) {
    const Cloud cloud = ring();
    constexpr std::uint8_t kZero = 0;
    fields.header(stamp_ns, "livox_frame").put(stamp_ns, U32{kRingPoints});
    fields.put(id, kZero, kZero, kZero, U32{kRingPoints});
    for (U32 i = 0; i < kRingPoints; ++i) {
      fields.put(i * 500'000);
      for (const CloudField& axis : cloud.fields) fields.put(static_cast<float>(axis.values[i]));
      fields.put(static_cast<std::uint8_t>(i), kZero, kZero);
    }
  };
  return {"/livox/lidar", "livox_ros_driver2/CustomMsg", stamp_ns + 104'000'000, write};
}

Event imu_event(std::int64_t stamp_ns, const Vector3& gyro, const Vector3& accel,
                const std::string& frame) {
  const auto write = [=](Fields& fields) {
    fields.header(stamp_ns, frame).put(0.0);
    for (const Vector3& vector : {Vector3(0, 0, 1), gyro, accel}) {
      fields.put(vector.x(), vector.y(), vector.z());
      for (int i = 0; i < 9; ++i) fields.put(0.0);
    }
  };
  return {"/imu", "sensor_msgs/Imu", stamp_ns + 1'000'000, write};
}

Event fix_event(std::int64_t stamp_ns, std::int8_t status, double sigma_m,
                const std::string& topic) {
  const auto write = [=](Fields& fields) {
    fields.header(stamp_ns, "gnss").put(status, std::uint16_t{1}, 49.0, 8.0, 100.0);
    for (const double share : {1, 0, 0, 0, 1, 0, 0, 0, 4}) fields.put(share * sigma_m * sigma_m);
    fields.put(std::uint8_t{2});
  };
  return {topic, "sensor_msgs/NavSatFix", stamp_ns + 1'000'000, write};
}

Event line_event(std::int64_t stamp_ns, const std::vector<float>& ranges) {
  const auto write = [=](Fields& fields) {
    constexpr float kStep = std::numbers::pi_v<float> / 2;
    fields.header(stamp_ns, "laser").put(0.0F, 3 * kStep, kStep, 0.005F, 0.025F, 0.5F, 30.0F);
    fields.put(static_cast<U32>(ranges.size()));
    for (const float range : ranges) fields.put(range);
    fields.put(U32{0});
  };
  return {"/scan", "sensor_msgs/LaserScan", stamp_ns + 20'000'000, write};
}

Event transform_event(const std::string& topic, std::int64_t stamp_ns, const std::string& parent,
                      const std::string& child, const Pose& parent_from_child) {
  const auto write = [=](Fields& fields) {
    fields.structs(1, [&] {
      fields.header(stamp_ns, parent).text(child);
      for (const double value : parent_from_child.translation) fields.put(value);
      for (const double value : parent_from_child.rotation.coeffs()) fields.put(value);
    });
  };
  return {topic, "tf2_msgs/TFMessage", stamp_ns + 1'000'000, write};
}

std::vector<Event> in_arrival_order(std::vector<Event> events) {
  std::ranges::stable_sort(events, {}, &Event::arrival_ns);
  return events;
}

std::vector<Event> walk(int sweeps) {
  std::vector<Event> events;
  for (int i = 0; i < 10 * sweeps; ++i) {
    events.push_back(imu_event(at(i * 0.01)));
    if (i % 10 == 0)
      events.push_back(cloud_event(timed_ring(), at(i * 0.01), at(i * 0.01 + 0.104)));
  }
  return in_arrival_order(std::move(events));
}

}  // namespace lissom::writers
