// From RoboSense's manuals of the RS-LiDAR-16, RS-LiDAR-32, Bpearl and Helios. They call a packet
// of returns MSOP, and one of the status DIFOP.

#include <array>
#include <cmath>

#include "recording/drivers/spinning_model.hpp"

namespace lissom {
namespace {

constexpr Bytes kFirstRoboSenseMagic = "\x55\xAA\x05\x0A\x5A\xA5\x50\xA0";
constexpr Bytes kHeliosMagic = "\x55\xAA\x05\x5A";
constexpr std::size_t kRoboSenseBlocksAt = 42;
constexpr float kRoboSenseFiringUs = 55.55F;

// clang-format off
constexpr auto kHelios5515Elevations = std::to_array<float>({
    14.94, 13.03, 10.92, 8.89, 6.96, 5.46, 3.98, 2.67, 1.33, 0, -1.33, -2.67, -3.96, -5.13, -6.53,
    -7.91, -9.89, -15.97, -12.9, -19.08, -22.02, -27.97, -25.16, -31.15, -34.09, -37.29, -40.25,
    -43.71, -46.7, -49.75, -52.7, -54.6});
constexpr auto kHelios5515Azimuths = std::to_array<float>({
    -4.07, 3.63, -4.02, 3.6, -3.99, 3.58, -3.98, 3.57, -3.97, 3.57, -3.97, 3.57, -3.98, 3.58, -3.99,
    3.59, -4.01, 3.66, -4.04, 3.7, -4.19, 3.88, -4.26, 3.97, -4.52, 4.14, -4.76, 4.38, -5.03, 4.61,
    -5.32, 4.8});
constexpr auto kRs16Elevations = std::to_array<float>({
    -15, -13, -11, -9, -7, -5, -3, -1, 15, 13, 11, 9, 7, 5, 3, 1});
// clang-format on

std::int64_t clock_after_date(Bytes packet) {
  return std::int64_t{1000} * load<std::uint16_t>(&packet[26], true) +
         load<std::uint16_t>(&packet[28], true);
}

std::int64_t clock_after_seconds(Bytes packet) {
  return load<std::uint32_t>(&packet[26], true);
}

/// Each angle is a sign and two bytes. Empty unless all were written.
std::vector<Beam> signed_beams(Bytes status, std::size_t lasers, float unit_deg) {
  constexpr std::size_t kElevationsAt = 468;
  constexpr std::size_t kAzimuthsAt = 564;
  const auto angle_deg = [&](std::size_t at) {
    const float size = unit_deg * static_cast<float>(load<std::uint16_t>(&status[at + 1], true));
    return status[at] == 0 ? size : -size;
  };
  std::vector<Beam> beams;
  for (std::size_t i = 0; i < lasers; ++i) {
    beams.push_back({angle_deg(kElevationsAt + 3 * i), angle_deg(kAzimuthsAt + 3 * i)});
    if (status[kElevationsAt + 3 * i] == '\xFF' || std::abs(beams[i].elevation_deg) > 90) return {};
  }
  return beams[0].elevation_deg == beams[1].elevation_deg ? std::vector<Beam>() : beams;
}

/// Three bytes each, without the sign.
std::vector<Beam> rs16_beams(Bytes status) {
  constexpr std::size_t kElevationsAt = 1165;
  std::vector<Beam> beams = beams_at(kRs16Elevations);
  for (std::size_t i = 0; i < beams.size(); ++i) {
    const auto size = load<std::uint32_t>(&status[kElevationsAt + 3 * i], true) >> 8U;
    const float elevation_deg = std::copysign(1e-4F * static_cast<float>(size), kRs16Elevations[i]);
    if (std::abs(elevation_deg - kRs16Elevations[i]) > 1) return {};
    beams[i].elevation_deg = elevation_deg;
  }
  return beams;
}

/// With 16 lasers, a block holds two firings, or else both echoes of one.
void fire_16_lasers(SpinningModel& model, float step_us, const PacketProbe& probe) {
  const bool has_two_firings = packet_period_us(model, probe) > 1000;
  model.lasers = 16;
  model.firing_period_us = (has_two_firings ? 2 : 1) * kRoboSenseFiringUs;
  model.delays_us = even_delays_us(16, step_us);
  for (std::size_t i = 0; i < 16; ++i) {
    model.delays_us.push_back(model.delays_us[i] + (has_two_firings ? kRoboSenseFiringUs : 0));
  }
}

/// Returns the unit's own beams.
std::vector<Beam> make_helios(SpinningModel& model, Bytes packet, Bytes status,
                              const PacketProbe& probe) {
  constexpr char kHeliosType = 6;
  // The first firmware has the type a byte earlier, and ran only on the 5515.
  const int variant = packet[31] == kHeliosType ? packet[32] : packet[30] == kHeliosType ? 1 : 0;
  model.name = variant == 1 ? "Helios 5515" : "Helios";
  model.clock_us = clock_after_seconds;
  model.range_unit_m = packet[17] == 0 ? 0.005F : 0.0025F;
  model.radius_m = 0.03498F;
  model.delays_us = even_delays_us(32, 1.73F);
  if (variant == 3 || packet_period_us(model, probe) > 1000) {
    model.name = "Helios 16";
    fire_16_lasers(model, 1.73F, probe);
  } else if (variant == 1) {
    model.beams = beams_at(kHelios5515Elevations, kHelios5515Azimuths);
  }
  return status.empty() ? std::vector<Beam>() : signed_beams(status, model.lasers, 0.01F);
}

/// Two banks of lasers take turns.
std::vector<float> two_bank_delays_us(float step_us, float rest_us) {
  std::vector<float> delays_us;
  for (int i = 0; i < 32; ++i) {
    delays_us.push_back(step_us * (static_cast<float>(i % 16) + (i < 16 ? 0 : 0.5F)) +
                        (i % 16 < 8 ? 0 : rest_us));
  }
  return delays_us;
}

/// These share one header. Returns the unit's own beams.
std::vector<Beam> make_first_generation(SpinningModel& model, Bytes packet, Bytes status,
                                        const PacketProbe& probe) {
  model.clock_us = clock_after_date;
  model.range_unit_m = 0.005F;
  const std::vector<Beam> in_hundredths =
      status.empty() ? std::vector<Beam>() : signed_beams(status, 32, 0.01F);
  const bool is_fourth_bpearl = packet[31] == 3 && packet[32] == 4;
  if (is_fourth_bpearl || packet[30] == 3 || !in_hundredths.empty()) {
    model.name = "Bpearl";
    model.radius_m = is_fourth_bpearl ? 0.01619F : 0.01473F;
    model.delays_us =
        is_fourth_bpearl ? even_delays_us(32, 1.67F) : two_bank_delays_us(2.56F, 5.2F);
    if (is_fourth_bpearl) {
      model.clock_us = clock_after_seconds;
      model.range_unit_m = 0.0025F;
    }
    std::vector<Beam> beams = in_hundredths;
    for (Beam& beam : beams) beam.height_m = is_fourth_bpearl ? 0.09571F : 0.09427F;
    return beams;
  }
  if (packet[30] == 1 || packet_period_us(model, probe) > 1000) {
    model.name = "RS-LiDAR-16";
    model.radius_m = 0.03825F;
    fire_16_lasers(model, 2.8F, probe);
    model.beams = beams_at(kRs16Elevations);
    return status.empty() ? std::vector<Beam>() : rs16_beams(status);
  }
  model.name = "RS-LiDAR-32";
  model.radius_m = 0.03997F;
  model.delays_us = two_bank_delays_us(2.88F, 0);
  return status.empty() ? std::vector<Beam>() : signed_beams(status, 32, 0.001F);
}

}  // namespace

std::optional<SpinningModel> robosense_model(Bytes packet, const PacketProbe& probe) {
  if (!packet.starts_with("\x55\xAA") || packet.size() < kRoboSenseBytes - 100) return std::nullopt;
  const bool is_helios = packet.starts_with(kHeliosMagic);
  if ((!is_helios && !packet.starts_with(kFirstRoboSenseMagic)) ||
      packet.substr(kRoboSenseBlocksAt, 2) != "\xFF\xEE") {
    throw Malformed("they are a RoboSense's, of a model that is not known");
  }
  SpinningModel model;
  model.maker = "RoboSense";
  model.frame = "rslidar";
  model.layout = {std::string(is_helios ? kHeliosMagic : kFirstRoboSenseMagic),
                  kRoboSenseBytes,
                  12,
                  kRoboSenseBlocksAt + 2,
                  100,
                  32,
                  3,
                  true};
  model.firing_period_us = kRoboSenseFiringUs;
  model.lasers = 32;
  const bool has_status = !probe.status_packets.empty() &&
                          probe.status_packets.front().second.size() == kRoboSenseBytes;
  const Bytes status = has_status ? Bytes{probe.status_packets.front().second} : Bytes();
  std::vector<Beam> own = is_helios ? make_helios(model, packet, status, probe)
                                    : make_first_generation(model, packet, status, probe);
  if (!own.empty()) {
    model.beams = std::move(own);
    model.beams_origin = "its status packets on " + probe.status_packets.front().first;
  }
  return model;
}

}  // namespace lissom
