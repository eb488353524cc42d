// From Ouster's "Sensor Data" manual. Points are given in its sensor frame.

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "geometry/rotation.hpp"
#include "recording/drivers/ouster_metadata.hpp"
#include "recording/drivers/packet_drivers.hpp"
#include "recording/io/words.hpp"
#include "recording/messages/packet_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr std::size_t kOusterHeaderBytes = 32;

/// Old drivers keep one spare byte.
bool has_size(Bytes packet, std::size_t bytes) {
  return packet.size() == bytes || packet.size() == bytes + 1;
}

Bytes only_packet(const Message& message, std::size_t bytes, std::vector<Packet>& packets) {
  decode_packets(message, packets);
  if (packets.size() != 1 || !has_size(packets.front().bytes, bytes)) {
    throw Malformed("a packet does not fit the metadata");
  }
  return packets.front().bytes;
}

class OusterLidarDriver final : public TopicDriver {
 public:
  explicit OusterLidarDriver(const OusterMetadata& metadata) : metadata_(metadata) {
    for (std::size_t i = 0; i < metadata.elevations.size(); ++i) {
      const double level = std::cos(metadata.elevations[i]);
      directions_.emplace_back(Vector3(level * std::cos(metadata.azimuths[i]),
                                       -level * std::sin(metadata.azimuths[i]),
                                       std::sin(metadata.elevations[i]))
                                   .cast<float>());
    }
  }

  void add(const Message& message, Outbox& outbox) override {
    const Bytes packet = only_packet(message, metadata_.lidar_packet_bytes(), packets_);
    const bool is_legacy = metadata_.is_legacy();
    const std::size_t frame_at = is_legacy ? 10 : metadata_.has_safety_header ? 4 : 2;
    const int frame = load<std::uint16_t>(&packet[frame_at]);
    // A packet that comes late joins the next sweep.
    if (frame != frame_ && frame != earlier_frame_) {
      finish(outbox);
      earlier_frame_ = std::exchange(frame_, frame);
    }
    for (std::size_t i = 0; i < metadata_.columns_a_packet; ++i) {
      const Bytes column =
          packet.substr((is_legacy ? 0 : kOusterHeaderBytes) + i * metadata_.column_bytes(),
                        metadata_.column_bytes());
      const bool is_valid =
          (load<std::uint8_t>(&column[is_legacy ? column.size() - 4 : 10]) & 1U) != 0;
      if (is_valid) add_column(column, outbox);
    }
  }

  void finish(Outbox& outbox) override { outbox.publish(points_, start_ns_, "os_sensor"); }

 private:
  void add_column(Bytes column, Outbox& outbox) {
    constexpr std::int64_t kLongestFrameNs = kSecondNs / 4;
    const std::size_t number = load<std::uint16_t>(&column[8]);
    if (number >= metadata_.columns) return;
    const std::int64_t stamp_ns = bounded_stamp(load<std::int64_t>(column.data()));
    const bool is_overfull = points_.size() > 4 * metadata_.columns * directions_.size();
    if (std::abs(stamp_ns - start_ns_) > kLongestFrameNs || is_overfull) finish(outbox);
    if (points_.empty()) start_ns_ = stamp_ns;
    const auto time_s = static_cast<float>(seconds_of(stamp_ns - start_ns_));

    const double encoder_rad = -2 * std::numbers::pi * static_cast<double>(number) /
                               static_cast<double>(metadata_.columns);
    const Pose head = metadata_.sensor_from_lidar *
                      Pose{exp_rotation(encoder_rad * Vector3::UnitZ()), Vector3::Zero()};
    const Eigen::Matrix3f rotation = head.rotation.toRotationMatrix().cast<float>();
    const Eigen::Vector3f origin = (head * metadata_.beam_origin).cast<float>();
    const auto inside_m = static_cast<float>(metadata_.beam_origin.norm());

    const OusterProfile& profile = metadata_.profile;
    const std::uint32_t mask = (1U << profile.range_bits) - 1;
    const float unit_m = profile.range_bits == 15 ? 0.008F : 0.001F;
    const char* pixel = &column[metadata_.is_legacy() ? 16 : 12];
    for (const Eigen::Vector3f& direction : directions_) {
      for (const char* echo = pixel; echo <= pixel + (profile.is_dual ? 4 : 0); echo += 4) {
        const std::uint32_t steps = load<std::uint32_t>(echo) & mask;
        if (steps == 0) continue;
        const Eigen::Vector3f place =
            origin + rotation * direction * (unit_m * static_cast<float>(steps) - inside_m);
        points_.push_back({place.x(), place.y(), place.z(),
                           static_cast<float>(load<std::uint8_t>(echo + profile.reflectivity_at)),
                           time_s, static_cast<float>(&direction - directions_.data())});
      }
      pixel += profile.pixel_bytes;
    }
  }

  OusterMetadata metadata_;
  std::vector<Eigen::Vector3f> directions_;
  std::vector<Packet> packets_;
  int frame_ = -1;
  int earlier_frame_ = -1;
  std::int64_t start_ns_ = 0;
  std::vector<DrivenPoint> points_;
};

class OusterImuDriver final : public TopicDriver {
 public:
  explicit OusterImuDriver(const OusterMetadata& metadata)
      : packet_bytes_(metadata.imu_packet_bytes()), samples_(metadata.imu_samples_a_packet) {}

  void add(const Message& message, Outbox& outbox) override {
    constexpr std::size_t kFirstSampleAt = 132;
    constexpr std::size_t kSampleBytes = 36;
    const Bytes packet = only_packet(message, packet_bytes_, packets_);
    if (samples_ == 0) publish(&packet[16], &packet[24], kStandardGravity, radians(1), outbox);
    for (std::size_t i = 0; i < samples_; ++i) {
      const char* sample = &packet[kFirstSampleAt + i * kSampleBytes];
      if ((load<std::uint8_t>(sample + 10) & 1U) != 0) publish(sample, sample + 12, 1, 1, outbox);
    }
  }

 private:
  static void publish(const char* stamp, const char* readings, double accel_unit, double gyro_unit,
                      Outbox& outbox) {
    const auto values = load<std::array<float, 6>>(readings);
    outbox.publish({load<std::int64_t>(stamp), gyro_unit * Vector3(values[3], values[4], values[5]),
                    accel_unit * Vector3(values[0], values[1], values[2])},
                   "os_imu");
  }

  std::size_t packet_bytes_;
  std::size_t samples_;
  std::vector<Packet> packets_;
};

/// Another unit's metadata would give a wrong map in silence.
bool is_from_another_unit(Bytes packet, const OusterMetadata& metadata) {
  if (metadata.is_legacy() || metadata.serial_number == 0) return false;
  const std::uint64_t number =
      load<std::uint64_t>(&packet[metadata.has_safety_header ? 11 : 7]) & 0xFF'FFFF'FFFFU;
  return number != 0 && number != metadata.serial_number;
}

std::optional<DrivenTopic> drive_by(const CalibrationText& text, const PacketProbe& probe) {
  const OusterMetadata metadata = parse_ouster_metadata(text.text);
  const Bytes packet = probe.packets[probe.packets.size() / 2];
  DrivenTopic driven{.name = probe.topic->name, .start = {}, .maker = "Ouster"};
  if (has_size(packet, metadata.imu_packet_bytes())) {
    driven.is_imu = true;
    driven.messages =
        probe.topic->messages *
        std::max<std::int64_t>(1, static_cast<std::int64_t>(metadata.imu_samples_a_packet));
    driven.start = [metadata] { return std::make_unique<OusterImuDriver>(metadata); };
    driven.imu_from_lidar = metadata.sensor_from_imu.inverse();
    return driven;
  }
  if (!has_size(packet, metadata.lidar_packet_bytes())) {
    throw Malformed(fmt::format("it is for packets of {} bytes, and they have {}",
                                metadata.lidar_packet_bytes(), packet.size()));
  }
  if (!text.is_named && is_from_another_unit(packet, metadata)) {
    throw Malformed("it has another serial number");
  }
  driven.messages = probe.topic->messages * static_cast<std::int64_t>(metadata.columns_a_packet) /
                    static_cast<std::int64_t>(metadata.columns);
  driven.start = [metadata] { return std::make_unique<OusterLidarDriver>(metadata); };
  driven.findings = {{"scanner", fmt::format("Ouster {}, in the profile {}", metadata.model,
                                             metadata.profile.name)},
                     {"beams", "from " + text.origin}};
  return driven;
}

/// Its packets of returns are larger than a network's frames, as no other maker's are.
bool may_be_ousters(const PacketProbe& probe) {
  constexpr std::size_t kLeastPacketBytes = 2000;
  return probe.packets[probe.packets.size() / 2].size() > kLeastPacketBytes;
}

}  // namespace

std::optional<DrivenTopic> drive_ouster(const PacketProbe& probe) {
  std::string failure;
  for (const CalibrationText& text : probe.calibrations) {
    try {
      return drive_by(text, probe);
    } catch (const Malformed& cause) {
      if (failure.empty()) failure = fmt::format("{} is not that: {}. ", text.origin, cause.what());
    }
  }
  if (!may_be_ousters(probe)) return std::nullopt;
  throw Malformed(fmt::format(
      "they seem to be an Ouster's, which need its metadata. {}Put it beside the recording, as a "
      ".json file of the same name, or name it with --set lidar.calibration=FILE",
      failure));
}

}  // namespace lissom
