#include "recording/messages/lidar_messages.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::uint32_t kMaxFields = 1024;

bool is_livox(const Topic& topic) {
  return contains(topic.type, "livox") && topic.type.ends_with("/CustomMsg");
}

std::vector<Column> read_fields(MessageReader& reader) {
  const auto count = reader.count_of_structs();
  if (count > kMaxFields) throw Malformed("it claims more than 1024 fields");
  std::vector<Column> columns;
  for (std::uint32_t i = 0; i < count; ++i) {
    const std::string_view name = reader.text();
    const auto offset = reader.read<std::uint32_t>();
    const int type = reader.read<std::uint8_t>() - 1;
    reader.read<std::uint32_t>();  // The number of values, of which the first is used.
    if (type >= 0 && type <= static_cast<int>(Scalar::kU64)) {
      columns.push_back({std::string(name), static_cast<Scalar>(type), offset});
    }
  }
  return columns;
}

PointTable read_point_cloud(MessageReader& reader, std::string& scratch) {
  const std::uint64_t height = reader.read<std::uint32_t>();
  const std::uint64_t width = reader.read<std::uint32_t>();
  std::vector<Column> columns = read_fields(reader);
  const bool big_endian = reader.read<std::uint8_t>() != 0;
  const std::uint64_t point_step = reader.read<std::uint32_t>();
  const std::uint64_t row_step = reader.read<std::uint32_t>();
  Bytes data = reader.sequence(1);
  for (Column& column : columns) column.stride = point_step;

  // Drivers often leave row_step wrong, so rows count as padded only if the data is that long.
  const std::uint64_t row_bytes = width * point_step;
  if (height > 1 && row_bytes > 0 && row_step > row_bytes && height * row_step <= data.size()) {
    scratch.clear();
    for (std::uint64_t row = 0; row < height; ++row) {
      scratch += data.substr(row * row_step, row_bytes);
    }
    data = scratch;
  }
  return {data, height * width, std::move(columns), big_endian};
}

LidarMessage read_livox(Header header, MessageReader& reader) {
  reader.read<std::uint64_t>();  // The time base, which the header repeats.
  // The number of points, the LiDAR's id and three spare bytes.
  const auto unit = static_cast<std::uint8_t>(reader.array(8, 1)[4]);
  const std::uint64_t count = reader.count_of_structs();
  check_point_count(count);
  constexpr std::uint64_t kPointBytes = 19;
  const std::uint64_t stride = reader.is_cdr() ? kPointBytes + 1 : kPointBytes;
  const Bytes data = reader.array(count == 0 ? 0 : (count - 1) * stride + kPointBytes, 1);
  return {std::move(header),
          {data,
           count,
           {{"offset_time", Scalar::kU32, 0, stride},
            {"x", Scalar::kF32, 4, stride},
            {"y", Scalar::kF32, 8, stride},
            {"z", Scalar::kF32, 12, stride},
            {"reflectivity", Scalar::kU8, 16, stride},
            {"line", Scalar::kU8, 18, stride}},
           reader.big_endian()},
          unit};
}

/// A ray's time step as the message gives it, unless it disagrees with the scan's own period.
double ray_interval_s(double stated_s, double angle_step_rad, double scan_s, std::size_t rays) {
  const double mirror_s = scan_s * std::abs(angle_step_rad) / (2 * std::numbers::pi);
  if (stated_s == 0 || !std::isfinite(mirror_s) || mirror_s <= 0) return stated_s;
  constexpr double kSlack = 4;  // Mirrors with several faces sweep faster than they rotate.
  const bool too_long = std::abs(stated_s) * static_cast<double>(rays) > kSlack * scan_s;
  return too_long || std::abs(stated_s) * kSlack < mirror_s ? mirror_s : stated_s;
}

/// One float for each ray, as it is stored. Of several echoes it is the first.
std::string read_rays(MessageReader& reader, bool has_echoes) {
  if (!has_echoes) return std::string(reader.sequence(sizeof(float)));
  std::string rays;
  for (auto left = reader.count_of_structs(); left > 0; --left) {
    const std::size_t end = rays.size() + sizeof(float);
    rays += reader.sequence(sizeof(float)).substr(0, sizeof(float));
    rays.resize(end);
  }
  return rays;
}

PointTable read_laser_scan(MessageReader& reader, bool has_echoes, std::string& scratch) {
  std::array<double, 7> values{};
  for (double& value : values) value = reader.read<float>();
  const auto [first_angle, last_angle, angle_step, time_step, scan_s, nearest, farthest] = values;
  const std::string ranges = read_rays(reader, has_echoes);
  const std::string intensities = read_rays(reader, has_echoes);
  const std::size_t rays = ranges.size() / sizeof(float);
  check_point_count(rays);
  const double interval_s = ray_interval_s(time_step, angle_step, scan_s, rays);

  using Point = std::array<float, 5>;
  scratch.resize(rays * sizeof(Point));
  for (std::size_t ray = 0; ray < rays; ++ray) {
    const auto value_in = [&](Bytes floats) {
      return load<float>(&floats[ray * sizeof(float)], reader.big_endian());
    };
    const float stated = value_in(ranges);
    const float range = stated >= nearest && stated <= farthest ? stated : 0;
    const auto angle = static_cast<float>(first_angle + static_cast<double>(ray) * angle_step);
    const Point point{range * std::cos(angle), range * std::sin(angle), 0,
                      intensities.size() == ranges.size() ? value_in(intensities) : 0,
                      static_cast<float>(static_cast<double>(ray) * interval_s)};
    std::memcpy(&scratch[ray * sizeof(Point)], point.data(), sizeof(Point));
  }
  return timed_points(scratch);
}

}  // namespace

bool is_cloud(const Topic& topic) {
  return topic.type == "sensor_msgs/PointCloud2" || is_livox(topic);
}

bool is_line_scan(const Topic& topic) {
  return topic.type == "sensor_msgs/LaserScan" || is_multi_echo(topic);
}

bool is_multi_echo(const Topic& topic) {
  return topic.type == "sensor_msgs/MultiEchoLaserScan";
}

bool is_lidar(const Topic& topic) {
  return is_cloud(topic) || is_line_scan(topic);
}

LidarMessage decode_lidar(const Message& message, std::string& scratch) {
  MessageReader reader(message);
  Header header = reader.header();
  if (is_livox(*message.topic)) return read_livox(std::move(header), reader);
  if (is_line_scan(*message.topic)) {
    return {std::move(header), read_laser_scan(reader, is_multi_echo(*message.topic), scratch)};
  }
  return {std::move(header), read_point_cloud(reader, scratch)};
}

}  // namespace lissom
