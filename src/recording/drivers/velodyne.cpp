// From Velodyne's manuals of the HDL-32E, HDL-64E S2 and S3, VLP-16, VLP-32C and VLS-128.

#include <fmt/core.h>

#include <array>
#include <cmath>

#include "geometry/rotation.hpp"
#include "recording/drivers/spinning_model.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::size_t kVelodyneBytes = 1206;
constexpr std::size_t kVelodyneClockAt = 1200;
constexpr std::size_t kVelodyneModeAt = 1204;
constexpr std::size_t kVelodyneModelAt = 1205;
constexpr float kPuckDelayUs = 2.304F;
constexpr float kPuckFiringUs = 55.296F;

// clang-format off
constexpr auto kVlp32cElevations = std::to_array<float>({
    -25, -1, -1.667, -15.639, -11.31, 0, -0.667, -8.843, -7.254, 0.333, -0.333, -6.148, -5.333,
    1.333, 0.667, -4, -4.667, 1.667, 1, -3.667, -3.333, 3.333, 2.333, -2.667, -3, 7, 4.667, -2.333,
    -2, 15, 10.333, -1.333});
constexpr auto kVlp32cAzimuths = std::to_array<float>({
    1.4, -4.2, 1.4, -1.4, 1.4, -1.4, 4.2, -1.4, 1.4, -4.2, 1.4, -1.4, 4.2, -1.4, 4.2, -1.4, 1.4,
    -4.2, 1.4, -4.2, 4.2, -1.4, 1.4, -1.4, 1.4, -1.4, 1.4, -4.2, 4.2, -1.4, 1.4, -1.4});
constexpr auto kVls128Elevations = std::to_array<float>({
    -11.742, -1.99, 3.4, -5.29, -0.78, 4.61, -4.08, 1.31, -6.5, -1.11, 4.28, -4.41, 0.1, 6.48, -3.2,
    2.19, -3.86, 1.53, -9.244, -1.77, 2.74, -5.95, -0.56, 4.83, -2.98, 2.41, -6.28, -0.89, 3.62,
    -5.07, 0.32, 7.58, -0.34, 5.18, -3.64, 1.75, -25, -2.43, 2.96, -5.73, 0.54, 9.7, -2.76, 2.63,
    -7.65, -1.55, 3.84, -4.85, 3.18, -5.51, -0.12, 5.73, -4.3, 1.09, -16.042, -2.21, 4.06, -4.63,
    0.76, 15, -3.42, 1.97, -6.85, -1.33, -5.62, -0.23, 5.43, -3.53, 0.98, -19.582, -2.32, 3.07,
    -4.74, 0.65, 11.75, -2.65, 1.86, -7.15, -1.44, 3.95, -2.1, 3.29, -5.4, -0.01, 4.5, -4.19, 1.2,
    -13.565, -1.22, 4.17, -4.52, 0.87, 6.08, -3.31, 2.08, -6.65, 1.42, -10.346, -1.88, 3.51, -6.06,
    -0.67, 4.72, -3.97, 2.3, -6.39, -1, 4.39, -5.18, 0.21, 6.98, -3.09, 4.98, -3.75, 1.64, -8.352,
    -2.54, 2.85, -5.84, -0.45, 8.43, -2.87, 2.52, -6.17, -1.66, 3.73, -4.96, 0.43});
constexpr auto kVls128Azimuths = std::to_array<float>({
    6.354, 4.548, 2.732, 0.911, -0.911, -2.732, -4.548, -6.354});
// clang-format on

/// Evenly spaced, with the lower and the upper half taking turns.
std::vector<Beam> interleaved_beams(std::size_t lasers, float lowest_deg, float step_deg) {
  std::vector<Beam> beams(lasers);
  for (std::size_t i = 0; i < lasers; ++i) {
    const std::size_t rank = i / 2 + (i % 2) * (lasers / 2);
    beams[i].elevation_deg = lowest_deg + step_deg * static_cast<float>(rank);
  }
  return beams;
}

/// The beams cross at the lens, this far from the axis, and the ranges count from the axis.
void use_beams(SpinningModel& model, std::vector<Beam> beams, float lens_m) {
  for (Beam& beam : beams) {
    beam.height_m = -lens_m * static_cast<float>(std::tan(radians(beam.elevation_deg)));
  }
  model.lasers = beams.size();
  model.beams = std::move(beams);
  model.units_differ = false;
}

void make_puck(SpinningModel& model, bool is_hi_res) {
  model.name = is_hi_res ? "Puck Hi-Res" : "VLP-16";
  model.firing_period_us = 2 * kPuckFiringUs;
  model.delays_us = even_delays_us(16, kPuckDelayUs);
  for (std::size_t i = 0; i < 16; ++i)
    model.delays_us.push_back(model.delays_us[i] + kPuckFiringUs);
  use_beams(model, is_hi_res ? interleaved_beams(16, -10, 4.0F / 3) : interleaved_beams(16, -15, 2),
            0.04191F);
}

void make_hdl32(SpinningModel& model) {
  model.name = "HDL-32E";
  model.firing_period_us = 46.08F;
  model.delays_us = even_delays_us(32, 1.152F);
  use_beams(model, interleaved_beams(32, -92.0F / 3, 4.0F / 3), 0.02895F);
}

/// The packets do not tell an A from a B, whose angles differ.
void make_vlp32(SpinningModel& model, bool is_c) {
  model.name = is_c ? "VLP-32C" : "VLP-32A or B";
  model.range_unit_m = 0.004F;
  model.firing_period_us = kPuckFiringUs;
  for (const float delay_us : even_delays_us(16, kPuckDelayUs)) {
    model.delays_us.insert(model.delays_us.end(), 2, delay_us);
  }
  model.lasers = 32;
  if (is_c) use_beams(model, beams_at(kVlp32cElevations, kVlp32cAzimuths), 0.0424F);
}

/// Eight lasers fire at once, and rest for one turn after the eighth group.
void make_vls128(SpinningModel& model) {
  constexpr float kGroupUs = 2.665F;
  model.name = "VLS-128";
  model.range_unit_m = 0.004F;
  model.firing_period_us = 55.3F;
  for (int group = 0; group < 16; ++group) {
    const int turn = group + group / 8;
    model.delays_us.insert(model.delays_us.end(), 8, kGroupUs * static_cast<float>(turn) - 8.7F);
  }
  use_beams(model, beams_at(kVls128Elevations, kVls128Azimuths), 0.05863F);
}

/// Each packet ends in the type and the value of one byte of its status, which goes round.
std::vector<Beam> spelt_beams(const std::string& status) {
  constexpr std::size_t kCycleBytes = 1820;
  constexpr std::size_t kLaserBytes = 28;
  if (status.size() < kCycleBytes) return {};
  const std::string twice = status.substr(0, kCycleBytes) + status.substr(0, kCycleBytes);
  const std::size_t start = twice.find("UNIT#");
  if (start >= kCycleBytes) return {};
  std::vector<Beam> beams;
  for (std::size_t laser = 0; laser < 64; ++laser) {
    const char* entry = &twice[start + 7 + laser * kLaserBytes];
    if (load<std::uint8_t>(entry) != laser) return {};
    const auto value = [&](std::size_t index, float unit) {
      return unit * static_cast<float>(load<std::int16_t>(entry + 1 + 2 * index));
    };
    beams.push_back({value(0, 0.01F), -value(1, 0.01F), value(5, 1e-3F), value(6, 1e-3F),
                     value(2, 1e-3F), value(3, 1e-3F), value(4, 1e-3F)});
  }
  const bool was_written = beams.front().elevation_deg != beams.back().elevation_deg;
  return was_written ? beams : std::vector<Beam>();
}

void make_hdl64(SpinningModel& model, const PacketProbe& probe) {
  constexpr std::string_view kClockAndHealth = "HMSDNYGTV";
  std::string status;
  bool is_s3 = false;
  for (const Bytes packet : probe.packets) {
    if (!is_data_packet(model.layout, packet)) continue;
    is_s3 = is_s3 || packet[kVelodyneModeAt] == 'W';
    if (!contains(kClockAndHealth, packet.substr(kVelodyneModeAt, 1))) {
      status += packet[kVelodyneModelAt];
    }
  }
  model.name = is_s3 ? "HDL-64E S3" : "HDL-64E S2";
  model.firing_period_us = is_s3 ? 57.6F : 48;
  for (int slot = 0; slot < 64; ++slot) {
    const int group = slot % 32 / 4;
    model.delays_us.push_back(model.firing_period_us / 8 * static_cast<float>(group) +
                              1.23F * static_cast<float>(slot % 4));
  }
  model.lasers = 64;
  model.beams = spelt_beams(status);
  model.beams_origin = "its packets";
}

}  // namespace

std::optional<SpinningModel> velodyne_model(Bytes packet, const PacketProbe& probe) {
  if (packet.size() != kVelodyneBytes || !packet.starts_with("\xFF\xEE")) return std::nullopt;
  SpinningModel model;
  model.maker = "Velodyne";
  model.frame = "velodyne";
  model.layout = {"\xFF\xEE", kVelodyneBytes, 12, 2, 100, 32, 3, false, true};
  model.clock_us = [](Bytes bytes) { return load<std::uint32_t>(&bytes[kVelodyneClockAt]); };
  model.range_unit_m = 0.002F;
  const auto number = load<std::uint8_t>(&packet[kVelodyneModelAt]);
  bool has_second_bank = false;
  for (std::size_t at = 1; at < kVelodyneClockAt; at += 100)
    has_second_bank |= packet[at] == '\xDD';
  // Early VLP-16s call themselves an HDL-32E, or nothing. The rate of their packets tells.
  const std::int64_t period_us = packet_period_us(model, probe);
  const bool has_pucks_rate = std::abs(period_us - 1327) < 3 || std::abs(period_us - 664) < 3;
  if (has_second_bank && (packet[201] == '\xCC' || packet[401] == '\xCC')) {
    make_vls128(model);
  } else if (has_second_bank) {
    make_hdl64(model, probe);
  } else if (number == 0x28 || number == 0x23) {
    make_vlp32(model, number == 0x28);
  } else if (number == 0x22 || number == 0x24 ||
             ((number == 0x21 || number == 0) && has_pucks_rate)) {
    make_puck(model, number == 0x24);
  } else if (number == 0x21 || number == 0) {
    make_hdl32(model);
  } else {
    throw Malformed(
        fmt::format("they are a Velodyne's, of the model {:#x}, which is not known", number));
  }
  return model;
}

}  // namespace lissom
