// From Hesai's manuals of the Pandar40P, Pandar64, PandarQT, XT16, XT32, XT32M2X, Pandar128, OT128
// and QT128.

#include <fmt/core.h>

#include <array>

#include "recording/drivers/spinning_model.hpp"

namespace lissom {
namespace {

// clang-format off
constexpr auto kPandar40Elevations = std::to_array<float>({
    15, 11, 8, 5, 3, 2, 1.67, 1.33, 1, 0.67, 0.33, 0, -0.33, -0.67, -1, -1.33, -1.67, -2, -2.33,
    -2.67, -3, -3.33, -3.67, -4, -4.33, -4.67, -5, -5.33, -5.67, -6, -7, -8, -9, -10, -11, -12, -13,
    -14, -19, -25});
/// How long before the end of its block each laser fires.
constexpr auto kPandar40LeadsUs = std::to_array<float>({
    42.22, 28.47, 16.04, 3.62, 45.49, 31.74, 47.46, 54.67, 20.62, 33.71, 40.91, 8.19, 20.62, 27.16,
    50.73, 8.19, 14.74, 36.98, 45.49, 52.7, 23.89, 31.74, 38.95, 11.47, 18.65, 25.19, 48.76, 6.23,
    12.77, 35.01, 21.92, 9.5, 43.52, 29.77, 17.35, 4.92, 42.22, 28.47, 16.04, 3.62});
constexpr auto kPandar64Elevations = std::to_array<float>({
    14.882, 11.032, 8.059, 5.057, 3.04, 2.028, 1.86, 1.688, 1.522, 1.351, 1.184, 1.013, 0.846,
    0.675, 0.508, 0.337, 0.169, 0, -0.169, -0.337, -0.508, -0.675, -0.845, -1.013, -1.184, -1.351,
    -1.522, -1.688, -1.86, -2.028, -2.198, -2.365, -2.536, -2.7, -2.873, -3.04, -3.21, -3.375,
    -3.548, -3.712, -3.884, -4.05, -4.221, -4.385, -4.558, -4.72, -4.892, -5.057, -5.229, -5.391,
    -5.565, -5.726, -5.898, -6.061, -7.063, -8.059, -9.06, -10.045, -11.032, -12.006, -12.974,
    -13.93, -18.889, -24.897});
constexpr auto kPandar64LeadsUs = std::to_array<float>({
    23.18, 21.88, 20.57, 19.27, 17.96, 16.66, 11.44, 46.8, 7.53, 36.96, 50.73, 54.67, 40.89, 44.83,
    31.05, 34.99, 48.76, 52.7, 38.92, 42.86, 29.08, 33.02, 46.8, 25.15, 36.96, 50.73, 27.12, 40.89,
    44.83, 31.05, 34.99, 48.76, 25.15, 38.92, 42.86, 29.08, 33.02, 52.7, 6.23, 54.67, 15.36, 27.12,
    10.14, 23.18, 4.92, 21.88, 14.05, 17.96, 8.84, 19.27, 3.62, 20.57, 12.75, 16.66, 7.53, 11.44,
    6.23, 15.36, 10.14, 4.92, 3.62, 14.05, 8.84, 12.75});
constexpr auto kQt64Elevations = std::to_array<float>({
    -52.121, -49.785, -47.577, -45.477, -43.465, -41.528, -39.653, -37.831, -36.055, -34.32,
    -32.619, -30.95, -29.308, -27.69, -26.094, -24.517, -22.964, -21.42, -19.889, -18.372, -16.865,
    -15.368, -13.88, -12.399, -10.925, -9.457, -7.994, -6.535, -5.079, -3.626, -2.175, -0.725,
    0.725, 2.175, 3.626, 5.079, 6.534, 7.993, 9.456, 10.923, 12.397, 13.877, 15.365, 16.861, 18.368,
    19.885, 21.415, 22.959, 24.524, 26.101, 27.697, 29.315, 30.957, 32.627, 34.328, 36.064, 37.84,
    39.662, 41.537, 43.475, 45.487, 47.587, 49.795, 52.133});
constexpr auto kQt64Azimuths = std::to_array<float>({
    8.736, 8.314, 7.964, 7.669, 7.417, 7.198, 7.007, 6.838, 6.688, 6.554, 6.434, 6.326, 6.228, 6.14,
    6.059, 5.987, -5.27, -5.216, -5.167, -5.123, -5.083, -5.047, -5.016, -4.988, -4.963, -4.942,
    -4.924, -4.91, -4.898, -4.889, -4.884, -4.881, 5.493, 5.496, 5.502, 5.512, 5.525, 5.541, 5.561,
    5.584, 5.611, 5.642, 5.676, 5.716, 5.759, 5.808, 5.862, 5.921, -5.33, -5.396, -5.469, -5.55,
    -5.64, -5.74, -5.85, -5.974, -6.113, -6.269, -6.447, -6.651, -6.887, -7.163, -7.493, -7.892});
// clang-format on

constexpr float kPandarColumnDeg = -1.042F;
constexpr std::size_t kHesaiHeaderBytes = 12;

/// The clock's microseconds lie so many bytes into the tail, which follows the blocks.
void lay_out(SpinningModel& model, BlockLayout layout, std::size_t blocks_at,
             std::size_t clock_in_tail) {
  const std::size_t clock_at = blocks_at + layout.blocks * layout.block_bytes + clock_in_tail;
  layout.least_packet_bytes = clock_at + sizeof(std::uint32_t);
  model.lasers = layout.returns;
  model.layout = std::move(layout);
  model.clock_us = [clock_at](Bytes packet) { return load<std::uint32_t>(&packet[clock_at]); };
}

/// The lasers lie in columns. Those near the horizon take the given ones in turn.
void make_pandar(SpinningModel& model, std::span<const float> elevations_deg,
                 std::span<const float> leads_us, std::span<const float> columns_deg) {
  constexpr std::size_t kHighLasers = 6;
  constexpr std::size_t kLowLasers = 10;
  model.range_unit_m = 0.004F;
  model.firing_period_us = 55.56F;
  model.is_stamped_at_last_firing = true;
  for (const float lead_us : leads_us) model.delays_us.push_back(-lead_us);
  model.beams = beams_at(elevations_deg, std::array{kPandarColumnDeg});
  for (std::size_t i = kHighLasers; i + kLowLasers < model.beams.size(); ++i) {
    model.beams[i].azimuth_deg = columns_deg[(i - kHighLasers) % columns_deg.size()];
  }
}

void make_xt(SpinningModel& model, bool is_wide) {
  const bool has_16 = model.lasers == 16;
  model.name = is_wide ? "XT32M2X" : has_16 ? "XT16" : "XT32";
  model.firing_period_us = 50;
  model.is_stamped_at_last_firing = true;
  const float step_us = is_wide ? 2.888F : has_16 ? 3.024F : 1.512F;
  const float step_deg = is_wide ? 1.3F : has_16 ? 2 : 1;
  for (std::size_t i = 0; i < model.lasers; ++i) {
    model.delays_us.push_back(0.368F + step_us * static_cast<float>(is_wide ? i % 16 : i));
    model.beams.push_back({(is_wide ? 19.5F : 15) - step_deg * static_cast<float>(i)});
  }
}

/// Those whose header names a protocol, their lasers and their blocks.
void make_by_header(SpinningModel& model, Bytes packet) {
  const auto byte = [&](std::size_t at) -> std::size_t { return load<std::uint8_t>(&packet[at]); };
  const std::string protocol = fmt::format("{}.{}", byte(2), byte(3));
  const std::size_t lasers = byte(6);
  const std::size_t blocks = byte(7);
  const auto lay_out_with = [&](std::size_t return_bytes, std::size_t clock_in_tail) {
    lay_out(model,
            {std::string(packet.substr(0, 4)), 0, blocks, kHesaiHeaderBytes,
             2 + lasers * return_bytes, lasers, return_bytes},
            kHesaiHeaderBytes, clock_in_tail);
  };
  model.range_unit_m = 1e-3F * static_cast<float>(byte(9));
  if (protocol == "6.1" && (lasers == 16 || lasers == 32) && (blocks == 6 || blocks == 8)) {
    lay_out_with(4, 19);
    make_xt(model, blocks == 6);
  } else if (protocol == "3.1" && lasers == 64 && blocks == 4) {
    lay_out_with(4, 12);
    model.name = "PandarQT";
    model.firing_period_us = 166.67F;
    model.delays_us = even_delays_us(lasers, 2.14F, 2.31F);
    model.beams = beams_at(kQt64Elevations, kQt64Azimuths);
  } else if ((protocol == "1.4" || protocol == "3.2") && lasers == 128 && blocks == 2) {
    constexpr std::size_t kSafetyFlag = 4;
    const bool has_confidence = packet.size() > 4 * lasers * blocks;
    lay_out_with(has_confidence ? 4 : 3, (byte(11) & kSafetyFlag) != 0 ? 42 : 25);
    model.name = protocol == "1.4" ? "Pandar128 or OT128" : "QT128";
    model.firing_period_us = protocol == "1.4" ? 55.56F : 111.11F;
    model.delays_us.assign(lasers,
                           0);  // They depend on its mode, and its maker's driver omits them.
  } else {
    throw Malformed(fmt::format(
        "they are a Hesai's, in protocol {} with {} lasers, which is not known", protocol, lasers));
  }
}

}  // namespace

std::optional<SpinningModel> hesai_model(Bytes packet, const PacketProbe& /*probe*/) {
  constexpr std::size_t kLeastPacketBytes = 500;
  constexpr std::size_t kPandar40BlockBytes = 124;
  if (packet.size() < kLeastPacketBytes) return std::nullopt;
  SpinningModel model;
  model.maker = "Hesai";
  model.frame = "hesai_lidar";
  model.zero_azimuth_deg = -90;
  if (packet.starts_with("\xFF\xEE") && packet.substr(kPandar40BlockBytes, 2) == "\xFF\xEE") {
    model.name = "Pandar40";
    lay_out(model, {"\xFF\xEE", 0, 10, 2, kPandar40BlockBytes, 40}, 0, 10);
    make_pandar(model, kPandar40Elevations, kPandar40LeadsUs,
                std::array{3.125F, -5.208F, kPandarColumnDeg});
  } else if (packet.starts_with("\xEE\xFF\x40\x06")) {
    model.name = "Pandar64";
    lay_out(model, {"\xEE\xFF\x40\x06", 0, 6, 8, 194, 64}, 8, 10);
    make_pandar(model, kPandar64Elevations, kPandar64LeadsUs,
                std::array{1.042F, 3.125F, 5.208F, -5.208F, -3.125F, kPandarColumnDeg});
  } else if (packet.starts_with("\xEE\xFF")) {
    make_by_header(model, packet);
  } else {
    return std::nullopt;
  }
  return model;
}

}  // namespace lissom
