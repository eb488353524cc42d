#include "recording/drivers/ouster_metadata.hpp"

#include <fmt/core.h>

#include <array>
#include <nlohmann/json.hpp>

#include "geometry/rotation.hpp"
#include "recording/io/bytes.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::array<OusterProfile, 13> kOusterProfiles{{
    {"LEGACY", 12, 20, 4},
    {"RNG19_RFL8_SIG16_NIR16", 12, 19, 4},
    {"RNG19_RFL8_SIG16_NIR16_ZONE16", 12, 19, 4},
    {"RNG19_RFL8_SIG16_NIR16_RGB16", 16, 19, 3},
    {"RNG19_RFL8_SIG16_NIR16_DUAL", 16, 19, 3, true},
    {"RNG19_RFL8_SIG16_ZONE16_DUAL", 16, 19, 3, true},
    {"RNG19_RFL8_SIG16_NIR16_RGB16_DUAL", 20, 19, 3, true},
    {"FIVE_WORD_PIXEL", 20, 19, 3, true},
    {"RNG15_RFL8_NIR8", 4, 15, 2},
    {"RNG15_RFL8_WIN8", 4, 15, 2},
    {"RNG15_RFL8_NIR8_ZONE16", 8, 15, 2},
    {"RNG15_RFL8_NIR8_DUAL", 8, 15, 2, true},
    {"FUSA_RNG15_RFL8_NIR8_DUAL", 8, 15, 2, true},
}};

/// Firmwares keep the same keys at the top, or in sections of various names.
class MetadataKeys {
 public:
  explicit MetadataKeys(std::string_view text)
      : root_(nlohmann::json::parse(text, nullptr, false)) {
    if (!root_.is_object()) throw Malformed("it is not JSON");
  }

  [[nodiscard]] std::string text(const char* key, const char* otherwise) const {
    const nlohmann::json* value = find(key);
    if (value != nullptr && value->is_number_integer())
      return std::to_string(value->get<std::int64_t>());
    return value != nullptr && value->is_string() ? value->get<std::string>() : otherwise;
  }

  /// Empty if it is absent.
  [[nodiscard]] std::vector<double> numbers(const char* key) const {
    constexpr double kLargestValue = 1e5;
    std::vector<double> numbers;
    const nlohmann::json* list = find(key);
    if (list == nullptr) return numbers;
    for (const nlohmann::json& value : *list) {
      if (!value.is_number() || !(std::abs(value.get<double>()) < kLargestValue)) {
        throw Malformed(fmt::format("its {} is damaged", key));
      }
      numbers.push_back(value.get<double>());
    }
    return numbers;
  }

  [[nodiscard]] std::size_t count(const char* key, std::size_t otherwise) const {
    const std::vector<double> values = numbers(key);
    return values.size() == 1 && values[0] >= 0 ? static_cast<std::size_t>(values[0]) : otherwise;
  }

  /// From four rows of four, in millimetres.
  [[nodiscard]] Pose pose(const char* key, const Pose& otherwise) const {
    const std::vector<double> cells = numbers(key);
    if (cells.size() != 16) return otherwise;
    const Eigen::Matrix<double, 4, 4, Eigen::RowMajor> matrix(cells.data());
    const Eigen::Matrix3d rotation = matrix.topLeftCorner<3, 3>();
    if (std::abs(rotation.determinant() - 1) > 0.01) {
      throw Malformed(fmt::format("its {} is no rigid motion", key));
    }
    return {Quaternion(rotation).normalized(), 1e-3 * matrix.topRightCorner<3, 1>()};
  }

 private:
  [[nodiscard]] const nlohmann::json* find(const char* key) const {
    // The format is what was sent, and the configuration what was asked for.
    for (const char* name : {"lidar_data_format", "data_format"}) {
      if (root_.contains(name) && root_[name].contains(key)) return &root_[name][key];
    }
    if (root_.contains(key)) return &root_[key];
    for (const nlohmann::json& section : root_) {
      if (section.contains(key)) return &section[key];
    }
    return nullptr;
  }

  nlohmann::json root_;
};

void read_beams(const MetadataKeys& keys, OusterMetadata& metadata) {
  for (const double angle : keys.numbers("beam_altitude_angles")) {
    metadata.elevations.push_back(radians(angle));
  }
  for (const double angle : keys.numbers("beam_azimuth_angles")) {
    metadata.azimuths.push_back(radians(angle));
  }
  if (metadata.elevations.empty() || metadata.elevations.size() != metadata.azimuths.size()) {
    throw Malformed("it lacks the beams' angles");
  }
  // Metadata without the figure is of the first OS1.
  const std::vector<double> radius_mm = keys.numbers("lidar_origin_to_beam_origin_mm");
  const Vector3 origin(1e-3 * (radius_mm.empty() ? 12.163 : radius_mm[0]), 0, 0);
  metadata.beam_origin =
      keys.pose("beam_to_lidar_transform", {Quaternion::Identity(), origin}).translation;
  metadata.sensor_from_lidar =
      keys.pose("lidar_to_sensor_transform", {Quaternion(0, 0, 0, 1), {0, 0, 0.03618}});
  metadata.sensor_from_imu = keys.pose("imu_to_sensor_transform",
                                       {Quaternion::Identity(), {0.006253, -0.011775, 0.007645}});
}

}  // namespace

std::size_t OusterMetadata::column_bytes() const {
  return (is_legacy() ? 20 : 12) + elevations.size() * profile.pixel_bytes;
}

std::size_t OusterMetadata::lidar_packet_bytes() const {
  return (is_legacy() ? 0 : 64) + columns_a_packet * column_bytes();
}

std::size_t OusterMetadata::imu_packet_bytes() const {
  return imu_samples_a_packet == 0 ? 48 : 164 + 36 * imu_samples_a_packet;
}

OusterMetadata parse_ouster_metadata(std::string_view json) {
  constexpr std::size_t kMostColumns = 16'384;
  constexpr std::size_t kMostBeams = 1024;
  const MetadataKeys keys(json);
  OusterMetadata metadata;
  read_beams(keys, metadata);
  metadata.model = keys.text("prod_line", "OS-1").substr(0, 40);
  metadata.serial_number = number_in<std::uint64_t>(keys.text("prod_sn", "")).value_or(0);
  const std::string profile = keys.text("udp_profile_lidar", "LEGACY");
  const auto* known = std::ranges::find(kOusterProfiles, profile, &OusterProfile::name);
  if (known == kOusterProfiles.end()) {
    throw Malformed(fmt::format("its profile, {:.40}, is not known", profile));
  }
  metadata.profile = *known;
  metadata.has_safety_header =
      keys.text("header_type", profile.starts_with("FUSA") ? "FUSA" : "") == "FUSA";
  const std::string mode = keys.text("lidar_mode", "");
  metadata.columns = keys.count("columns_per_frame",
                                number_in<std::size_t>(mode.substr(0, mode.find('x'))).value_or(0));
  metadata.columns_a_packet = keys.count("columns_per_packet", 16);
  if (metadata.columns == 0 || metadata.columns > kMostColumns || metadata.columns_a_packet == 0 ||
      metadata.elevations.size() > kMostBeams) {
    throw Malformed("it does not tell how many columns a frame has");
  }
  if (keys.text("udp_profile_imu", "LEGACY") == "ACCEL32_GYRO32_NMEA") {
    metadata.imu_samples_a_packet = keys.count("imu_measurements_per_packet", 8);
  }
  return metadata;
}

}  // namespace lissom
