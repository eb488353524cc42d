#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <string>
#include <vector>

#include "geometry/pose.hpp"

namespace lissom::writers {

constexpr std::int64_t kEpochNs = 1'700'000'000'000'000'000;

/// The stamp this long after the tests' epoch.
inline std::int64_t at(double time_s) {
  return kEpochNs + std::llround(time_s * 1e9);
}

template <typename... Numbers>
std::string bytes_of(Numbers... numbers) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&numbers), sizeof(numbers)), ...);
  return bytes;
}

template <typename... Numbers>
std::string big_endian(Numbers... numbers) {
  const auto reversed = [](const std::string& bytes) {
    return std::string(bytes.rbegin(), bytes.rend());
  };
  return (reversed(bytes_of(numbers)) + ...);
}

/// Of ROS 2's encoding.
enum class Dialect { kCdr, kXcdr2, kXcdr2WithoutLengths };

/// Spells a message's fields as ROS 1 does, or as ROS 2 does.
class Fields {
 public:
  explicit Fields(bool cdr, Dialect dialect = Dialect::kCdr) : cdr_(cdr), dialect_(dialect) {}

  template <typename... Numbers>
  Fields& put(Numbers... numbers) {
    ((pad(sizeof(numbers)), body_ += bytes_of(numbers)), ...);
    return *this;
  }
  Fields& bytes(const std::string& bytes);
  Fields& blob(const std::string& bytes);
  /// `write` puts all their fields.
  Fields& structs(std::size_t count, const std::function<void()>& write);
  Fields& stamp(std::int64_t stamp_ns);
  Fields& text(const std::string& words) { return blob(cdr_ ? words + '\0' : words); }
  Fields& header(std::int64_t stamp_ns, const std::string& frame);
  [[nodiscard]] std::string payload() const;

 private:
  void pad(std::size_t size);

  bool cdr_;
  Dialect dialect_;
  std::string body_;
};

struct Event {
  std::string topic;
  std::string type;
  std::int64_t arrival_ns = 0;
  std::function<void(Fields&)> write;
  Dialect dialect = Dialect::kCdr;

  [[nodiscard]] std::string payload(bool cdr) const;
};

/// PointCloud2's datatypes.
enum Datatype : std::uint8_t { kU8 = 2, kI16 = 3, kU32 = 6, kF32 = 7, kF64 = 8 };

struct CloudField {
  std::string name;
  Datatype type = kF32;
  std::vector<double> values;
};

/// Its fields are packed without gaps, so most are unaligned.
struct Cloud {
  std::vector<CloudField> fields;
  std::uint32_t rows = 1;
  std::uint32_t row_padding = 0;
  bool big_endian = false;

  [[nodiscard]] Cloud with(CloudField field) const;
};

constexpr int kRingPoints = 200;

/// One clockwise revolution at 5 m, from the x axis.
Cloud ring();
/// `first` plus each ring point's share of `span`.
std::vector<double> ramp(double first, double span);
/// The ring, with times from 0 to 0.1 s in the field "time".
Cloud timed_ring();

Event cloud_event(const Cloud& cloud, std::int64_t stamp_ns, std::int64_t arrival_ns,
                  const std::string& frame = "lidar");
Event livox_event(std::int64_t stamp_ns, std::uint8_t id = 0);
/// Its covariances are zero.
Event odometry_event(const std::string& topic, std::int64_t stamp_ns, const Pose& odom_from_base,
                     double speed_m_s = 0, const std::string& odom = "odom");
Event imu_event(std::int64_t stamp_ns, const Vector3& gyro = {0.01, 0.02, 0.03},
                const Vector3& accel = {0, 0, 9.8}, const std::string& frame = "imu");
/// At 49° north, 8° east and 100 m.
Event fix_event(std::int64_t stamp_ns, std::int8_t status = 2, double sigma_m = 0.01,
                const std::string& topic = "/fix");
/// Rays 90° and 5 ms apart, from the x axis, valid from 0.5 m to 30 m.
Event line_event(std::int64_t stamp_ns, const std::vector<float>& ranges);
Event transform_event(const std::string& topic, std::int64_t stamp_ns, const std::string& parent,
                      const std::string& child, const Pose& parent_from_child);

std::vector<Event> in_arrival_order(std::vector<Event> events);
/// Timed rings at 10 Hz on /points, and an IMU at 100 Hz on /imu, in the order of arrival.
std::vector<Event> walk(int sweeps);

}  // namespace lissom::writers
