#include <array>
#include <cmath>

#include "geometry/rotation.hpp"
#include "recording/containers/lvx.hpp"
#include "recording/drivers/packet_drivers.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr std::int64_t kLivoxSweepNs = kSecondNs / 10;
/// By this name the mounting of the built-in IMU is known.
constexpr std::string_view kLivoxFrame = "livox_frame";

struct LivoxLayout {
  std::size_t shot_bytes = 0;
  std::size_t echoes = 1;
  bool is_spherical = false;
};

/// By LivoxPoints. The IMU has a topic of its own.
constexpr std::array<LivoxLayout, 10> kLivoxLayouts{{{13},
                                                     {9, 1, true},
                                                     {14},
                                                     {10, 1, true},
                                                     {28, 2},
                                                     {16, 2, true},
                                                     {},
                                                     {42, 3},
                                                     {22, 3, true},
                                                     {8}}};

template <typename Number>
DrivenPoint cartesian_echo(const char* echo, float unit_m) {
  const auto [x, y, z] = load<std::array<Number, 3>>(echo);
  return {unit_m * static_cast<float>(x), unit_m * static_cast<float>(y),
          unit_m * static_cast<float>(z),
          static_cast<float>(load<std::uint8_t>(echo + 3 * sizeof(Number)))};
}

/// One echo has its range before its angles, and several have theirs after them.
DrivenPoint spherical_echo(const char* shot, std::size_t echo, bool has_several) {
  const char* angles = has_several ? shot : shot + 4;
  const char* range = has_several ? shot + 4 + 6 * echo : shot;
  const auto zenith = static_cast<float>(radians(0.01 * load<std::uint16_t>(angles)));
  const auto azimuth = static_cast<float>(radians(0.01 * load<std::uint16_t>(angles + 2)));
  const float range_m = 1e-3F * static_cast<float>(load<std::uint32_t>(range));
  return {range_m * std::sin(zenith) * std::cos(azimuth),
          range_m * std::sin(zenith) * std::sin(azimuth), range_m * std::cos(zenith),
          static_cast<float>(load<std::uint8_t>(has_several ? range + 4 : shot + 8))};
}

class LivoxPointsDriver final : public TopicDriver {
 public:
  void add(const Message& message, Outbox& outbox) override {
    constexpr std::size_t kMostPoints = 1'000'000;
    const auto kind = static_cast<LivoxPoints>(message.payload.front());
    const LivoxLayout& layout = kLivoxLayouts[static_cast<std::size_t>(kind)];
    const std::size_t shots = (message.payload.size() - 1) / layout.shot_bytes;
    follow_rate(message.arrival_ns, shots);
    if (std::abs(message.arrival_ns - start_ns_) >= kLivoxSweepNs || points_.size() > kMostPoints) {
      finish(outbox);
    }
    if (points_.empty()) start_ns_ = message.arrival_ns;
    const double first_s = seconds_of(message.arrival_ns - start_ns_);
    for (std::size_t i = 0; i < shots; ++i) {
      const char* shot = &message.payload[1 + i * layout.shot_bytes];
      for (std::size_t echo = 0; echo < layout.echoes; ++echo) {
        DrivenPoint point = layout.is_spherical ? spherical_echo(shot, echo, layout.echoes > 1)
                            : kind == LivoxPoints::kCentimetres
                                ? cartesian_echo<std::int16_t>(shot, 0.01F)
                                : cartesian_echo<std::int32_t>(shot + 14 * echo, 0.001F);
        point.time_s = static_cast<float>(first_s + shot_period_s_ * static_cast<double>(i));
        if (point.x != 0 || point.y != 0 || point.z != 0) points_.push_back(point);
      }
    }
  }

  void finish(Outbox& outbox) override { outbox.publish(points_, start_ns_, kLivoxFrame); }

 private:
  /// The files do not tell it, but the stamps do. Those of a lost package are too far apart.
  void follow_rate(std::int64_t stamp_ns, std::size_t shots) {
    constexpr double kSmoothing = 0.2;
    constexpr double kLongestShotPeriodS = 1.2e-5;
    const double period_s = seconds_of(stamp_ns - std::exchange(latest_ns_, stamp_ns)) /
                            static_cast<double>(std::max<std::size_t>(1, shots));
    if (period_s > 0 && period_s < kLongestShotPeriodS) {
      shot_period_s_ += kSmoothing * (period_s - shot_period_s_);
    }
  }

  double shot_period_s_ = 5e-6;
  std::int64_t latest_ns_ = 0;
  std::int64_t start_ns_ = 0;
  std::vector<DrivenPoint> points_;
};

class LivoxImuDriver final : public TopicDriver {
 public:
  void add(const Message& message, Outbox& outbox) override {
    const auto values = ByteReader(message.payload).read<std::array<float, 6>>();
    outbox.publish({message.arrival_ns, Vector3(values[0], values[1], values[2]),
                    Vector3(values[3], values[4], values[5])},
                   kLivoxFrame);
  }
};

}  // namespace

std::optional<DrivenTopic> drive_livox(const PacketProbe& probe) {
  const Topic& topic = *probe.topic;
  if (topic.encoding != Encoding::kBare) return std::nullopt;
  if (topic.type == kLivoxImuType) {
    return DrivenTopic{topic.name, true, topic.messages,
                       [] { return std::make_unique<LivoxImuDriver>(); }};
  }
  if (topic.type != kLivoxPointsType) return std::nullopt;
  return DrivenTopic{
      .name = topic.name,
      .messages = probe.in_all(seconds_of(probe.span_ns) / seconds_of(kLivoxSweepNs)),
      .start = [] { return std::make_unique<LivoxPointsDriver>(); },
      .maker = "Livox"};
}

}  // namespace lissom
