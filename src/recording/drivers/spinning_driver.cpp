#include "recording/drivers/spinning_driver.hpp"

#include <array>
#include <cmath>
#include <complex>
#include <numbers>

#include "recording/messages/packet_messages.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

constexpr int kRevolutionTicks = 36'000;
constexpr float kTickRad = 2 * std::numbers::pi_v<float> / kRevolutionTicks;
constexpr float kDegreeRad = 100 * kTickRad;
constexpr float kFastestTicksAMicrosecond = 30e-6F * kRevolutionTicks;
constexpr std::int64_t kSecondUs = 1'000'000;
/// Longer than the slowest revolution, and soon enough for a motor that stands still.
constexpr std::int64_t kLongestRevolutionUs = kSecondUs / 4;
constexpr std::size_t kMostPointsOfARevolution = 4'000'000;

int ticks_between(int earlier, int later) {
  return (later - earlier + kRevolutionTicks) % kRevolutionTicks;
}

/// Follows the scanner's own clock, which does not jitter. The packets' stamps count its whole
/// seconds, and stand in where it leaps, as when it locks on to GPS.
class ScannerClock {
 public:
  /// The time since the first packet.
  std::int64_t advance_us(std::int64_t own_us, std::optional<std::int64_t> stamp_ns) {
    constexpr std::int64_t kLongestUsualStepUs = 20'000;
    constexpr std::int64_t kMostDelayUs = 250'000;
    const std::int64_t waited_us = stamp_ns && stamp_ns_ ? (*stamp_ns - *stamp_ns_) / 1000 : 0;
    if (own_us_) {
      const auto nearest_to = [&](std::int64_t expected_us) {
        const auto miss_us = static_cast<double>(own_us - *own_us_ - expected_us);
        return expected_us + std::llround(std::remainder(miss_us, kSecondUs));
      };
      std::int64_t step_us = nearest_to(0);
      if (step_us == 0) step_us = waited_us;
      if (std::abs(step_us) > kLongestUsualStepUs) {
        step_us = nearest_to(waited_us);
        if (std::abs(step_us - waited_us) > kMostDelayUs) step_us = waited_us;
      }
      passed_us_ = std::clamp(passed_us_ + step_us, -kMaxStampNs / 2000, kMaxStampNs / 2000);
    }
    own_us_ = own_us;
    if (stamp_ns) stamp_ns_ = stamp_ns;
    return passed_us_;
  }

 private:
  std::optional<std::int64_t> own_us_;
  std::optional<std::int64_t> stamp_ns_;
  std::int64_t passed_us_ = 0;
};

/// A beam at one place in a block. Level directions are complex numbers: x + iy.
struct BeamSlot {
  Beam beam;
  std::complex<float> heading;
  float level = 0;
  float up = 0;
  float delay_us = 0;
  float laser = 0;
};

/// Without the care for infinities, which makes the operator a call.
std::complex<float> turned(std::complex<float> first, std::complex<float> second) {
  return {first.real() * second.real() - first.imag() * second.imag(),
          first.real() * second.imag() + first.imag() * second.real()};
}

/// The HDL-64E's two-point calibration: each axis's offset goes from its near to the far one.
void correct_near_range(const BeamSlot& slot, std::complex<float> heading, float range_m,
                        DrivenPoint& point) {
  constexpr float kFarM = 25.04F;
  if (range_m >= kFarM) return;
  const auto extra_m = [&](float near_offset_m, float near_m, float place_m) {
    return (near_offset_m - slot.beam.range_offset_m) * (kFarM - std::abs(place_m)) /
           (kFarM - near_m);
  };
  const float forward_m = extra_m(slot.beam.near_offset_forward_m, 1.93F, point.x);
  point.y += extra_m(slot.beam.near_offset_sideways_m, 2.4F, point.y) * slot.level * heading.imag();
  point.x += forward_m * slot.level * heading.real();
  point.z += forward_m * slot.up;
}

class SpinningDriver final : public TopicDriver {
 public:
  explicit SpinningDriver(const SpinningModel& model) : model_(model), frame_(model.frame) {
    for (const float delay_us : model.delays_us) {
      const Beam& beam = model.beams[slots_.size() % model.lasers];
      slots_.push_back({beam, std::polar(1.0F, -beam.azimuth_deg * kDegreeRad),
                        std::cos(beam.elevation_deg * kDegreeRad),
                        std::sin(beam.elevation_deg * kDegreeRad), delay_us,
                        static_cast<float>(slots_.size() % model.lasers)});
    }
  }

  void add(const Message& message, Outbox& outbox) override {
    if (std::string frame = decode_packets(message, packets_); !frame.empty()) {
      frame_ = std::move(frame);
    }
    is_captured_ = message.topic->encoding == Encoding::kBare;
    bool has_strays = false;
    for (const Packet& packet : packets_) {
      if (is_data_packet(model_.layout, packet.bytes)) {
        add_packet(packet, outbox);
      } else if (!packet.bytes.starts_with(kRoboSenseStatusMagic)) {
        has_strays = true;
      }
    }
    // A driver's own cut is kept, unless it makes slivers.
    if (turned_ticks_ >= (packets_.size() > 1 ? kRevolutionTicks / 3 : kRevolutionTicks)) {
      turned_ticks_ = packets_.size() > 1 ? 0 : turned_ticks_ % kRevolutionTicks;
      finish(outbox);
    }
    if (has_strays) throw Malformed("a packet is not of the " + model_.name);
  }

  /// In a bag, each sweep is tied to the driver's clock, which other sensors share, by the packet
  /// that was least delayed. In a capture only the first is.
  void finish(Outbox& outbox) override {
    if (least_offset_ns_ && !(is_captured_ && offset_ns_)) offset_ns_ = least_offset_ns_;
    least_offset_ns_.reset();
    outbox.publish(points_, offset_ns_.value_or(0) + 1000 * start_us_.value_or(0), frame_);
    start_us_.reset();
  }

 private:
  struct Block {
    const char* returns = nullptr;
    int azimuth = 0;
    std::size_t first_slot = 0;
    float time_us = 0;  ///< After the packet's first firing.
  };

  void add_packet(const Packet& packet, Outbox& outbox) {
    const std::int64_t time_us = clock_.advance_us(model_.clock_us(packet.bytes), packet.stamp_ns);
    if ((start_us_ && std::abs(time_us - *start_us_) > kLongestRevolutionUs) ||
        points_.size() > kMostPointsOfARevolution) {
      finish(outbox);
    }
    if (!start_us_) start_us_ = time_us;
    if (packet.stamp_ns) {
      const std::int64_t offset_ns = bounded_stamp(*packet.stamp_ns - 1000 * time_us);
      least_offset_ns_ = std::min(offset_ns, least_offset_ns_.value_or(offset_ns));
    }
    find_blocks(packet.bytes);
    if (blocks_.empty()) return;
    follow_motor(time_us);
    const float first_us = static_cast<float>(time_us - *start_us_) -
                           (model_.is_stamped_at_last_firing ? blocks_.back().time_us : 0);
    for (const Block& block : blocks_) add_block(block, first_us + block.time_us);
  }

  void find_blocks(Bytes packet) {
    constexpr Bytes kBanks = "\xEE\xDD\xCC\xBB";
    const BlockLayout& layout = model_.layout;
    blocks_.clear();
    for (std::size_t i = 0; i < layout.blocks; ++i) {
      const char* azimuth = &packet[layout.first_azimuth_at + i * layout.block_bytes];
      const std::size_t bank = layout.has_banks ? kBanks.find(azimuth[-1]) : 0;
      const int ticks = load<std::uint16_t>(azimuth, layout.big_endian);
      if (bank >= slots_.size() / layout.returns || ticks > kRevolutionTicks) continue;
      blocks_.push_back({azimuth + 2, ticks % kRevolutionTicks, bank * layout.returns});
    }
  }

  /// Finds its speed, and times the blocks. Outside its field of view a scanner skips firings.
  void follow_motor(std::int64_t time_us) {
    constexpr float kSmoothing = 0.2F;  // The azimuths are rounded.
    const int step = azimuth_ ? ticks_between(*azimuth_, blocks_.front().azimuth) : 0;
    const bool is_out_of_order = time_us < time_us_;
    const int packet_ticks = ticks_between(blocks_.front().azimuth, blocks_.back().azimuth);
    if (!is_out_of_order) turned_ticks_ += azimuth_ ? step : packet_ticks;
    const float speed = static_cast<float>(step) /
                        static_cast<float>(std::max(time_us - time_us_, std::int64_t{1}));
    if (step > 0 && !is_out_of_order && speed < kFastestTicksAMicrosecond) {
      speed_ += (speed_ == 0 ? 1 : kSmoothing) * (speed - speed_);
    }
    if (!is_out_of_order || time_us_ - time_us > kLongestRevolutionUs) {
      azimuth_ = blocks_.front().azimuth;
      time_us_ = time_us;
    }
    for (std::size_t i = 1; i < blocks_.size(); ++i) {
      const auto ticks =
          static_cast<float>(ticks_between(blocks_[i - 1].azimuth, blocks_[i].azimuth));
      if (speed_ == 0)
        speed_ = std::min(ticks / model_.firing_period_us, kFastestTicksAMicrosecond);
      const float by_angle_us = ticks == 0 ? 0 : ticks / speed_;
      // The modes of some scanners differ in their periods.
      const bool is_usual =
          std::abs(by_angle_us - model_.firing_period_us) < model_.firing_period_us / 3;
      blocks_[i].time_us =
          blocks_[i - 1].time_us +
          (is_usual ? model_.firing_period_us : std::min<float>(by_angle_us, kLongestRevolutionUs));
    }
  }

  void add_block(const Block& block, float time_us) {
    const BlockLayout& layout = model_.layout;
    const std::complex<float> encoder = std::polar(
        1.0F, -static_cast<float>(block.azimuth) * kTickRad - model_.zero_azimuth_deg * kDegreeRad);
    for (std::size_t i = 0; i < layout.returns; ++i) {
      const char* echo = block.returns + i * layout.return_bytes;
      const auto steps = load<std::uint16_t>(echo, layout.big_endian);
      if (steps == 0) continue;
      const BeamSlot& slot = slots_[block.first_slot + i];
      const float late_rad = speed_ * kTickRad * slot.delay_us;
      const auto head = turned(encoder, {1 - late_rad * late_rad / 2, -late_rad});
      const auto heading = turned(head, slot.heading);
      const float range_m =
          model_.range_unit_m * static_cast<float>(steps) + slot.beam.range_offset_m;
      const auto place =
          turned(heading, {range_m * slot.level, slot.beam.left_m}) + model_.radius_m * head;
      DrivenPoint& point = points_.emplace_back(
          DrivenPoint{place.real(), place.imag(), range_m * slot.up + slot.beam.height_m,
                      static_cast<float>(load<std::uint8_t>(echo + 2)),
                      1e-6F * (time_us + slot.delay_us), slot.laser});
      if (slot.beam.near_offset_forward_m != 0) correct_near_range(slot, heading, range_m, point);
    }
  }

  SpinningModel model_;
  std::vector<BeamSlot> slots_;
  std::string frame_;
  bool is_captured_ = false;
  std::vector<Packet> packets_;
  std::vector<Block> blocks_;

  ScannerClock clock_;
  std::optional<std::int64_t> offset_ns_;        // From that clock to the stamps.
  std::optional<std::int64_t> least_offset_ns_;  // Of this sweep.
  std::optional<int> azimuth_;                   // Of the latest packet.
  std::int64_t time_us_ = 0;                     // The same.
  float speed_ = 0;                              // In ticks a microsecond.

  std::int64_t turned_ticks_ = 0;
  std::optional<std::int64_t> start_us_;
  std::vector<DrivenPoint> points_;
};

}  // namespace

std::unique_ptr<TopicDriver> spinning_driver(const SpinningModel& model) {
  return std::make_unique<SpinningDriver>(model);
}

}  // namespace lissom
