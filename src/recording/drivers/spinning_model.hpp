#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "recording/drivers/beam_table.hpp"
#include "recording/drivers/packet_probe.hpp"

namespace lissom {

constexpr Bytes kRoboSenseStatusMagic{"\xA5\xFF\x00\x5A\x11\x11\x55\x55", 8};
constexpr std::size_t kRoboSenseBytes = 1248;

/// Velodyne, Hesai and RoboSense all send blocks of an azimuth and one return for each of some
/// lasers. Blocks that follow each other with one azimuth are echoes or banks of one firing.
struct BlockLayout {
  std::string magic;  ///< With which each packet starts.
  std::size_t least_packet_bytes = 0;
  std::size_t blocks = 0;
  std::size_t first_azimuth_at = 0;  ///< In hundredths of a degree. The returns follow it.
  std::size_t block_bytes = 0;
  std::size_t returns = 0;       ///< In a block.
  std::size_t return_bytes = 3;  ///< They start with the range in two, and the intensity in one.
  bool big_endian = false;
  bool has_banks = false;  ///< The byte before the azimuth tells which lasers the block is of.
};

struct SpinningModel {
  std::string maker;
  std::string name;
  std::string frame;  ///< That its maker's driver gives.
  BlockLayout layout;
  /// The microseconds of the scanner's clock. Whole seconds may be left out.
  std::function<std::int64_t(Bytes packet)> clock_us;

  float range_unit_m = 0;
  float radius_m = 0;          ///< From the axis to where the ranges start.
  float zero_azimuth_deg = 0;  ///< Clockwise from the x axis.
  float firing_period_us = 0;
  bool is_stamped_at_last_firing = false;
  /// After the firing's time, for each return of a block, bank by bank.
  std::vector<float> delays_us;

  std::size_t lasers = 0;    ///< If a block has more returns, it goes through them again.
  std::vector<Beam> beams;   ///< Empty if neither the packets nor the manual tell them.
  std::string beams_origin;  ///< Empty if they are the manual's.
  bool units_differ = true;  ///< Its maker measures each unit's angles.
};

// Each gives nothing for another maker's packet, and throws Malformed for a model that is not
// known.
std::optional<SpinningModel> velodyne_model(Bytes packet, const PacketProbe& probe);
std::optional<SpinningModel> hesai_model(Bytes packet, const PacketProbe& probe);
std::optional<SpinningModel> robosense_model(Bytes packet, const PacketProbe& probe);

/// `count` delays, `step_us` apart.
std::vector<float> even_delays_us(std::size_t count, float step_us, float first_us = 0);

/// The usual time from one of these packets to the next, by the scanner's clock.
std::int64_t packet_period_us(const SpinningModel& model, const PacketProbe& probe);

inline bool is_data_packet(const BlockLayout& layout, Bytes packet) {
  return packet.size() >= layout.least_packet_bytes && packet.starts_with(layout.magic);
}

}  // namespace lissom
