#include "recording/drivers/packet_drivers.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "recording/bags/topic_choice.hpp"
#include "recording/drivers/spinning_driver.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

std::optional<SpinningModel> spinning_model_of(const PacketProbe& probe) {
  constexpr std::size_t kTriedPackets = 16;  // The first may be damaged, or of the status.
  std::string failure;
  for (std::size_t i = 0; i < std::min(kTriedPackets, probe.packets.size()); ++i) {
    try {
      for (const auto maker : {velodyne_model, hesai_model, robosense_model}) {
        auto model = maker(probe.packets[i], probe);
        if (model && is_data_packet(model->layout, probe.packets[i])) return model;
      }
    } catch (const Malformed& cause) {
      failure = cause.what();
    }
  }
  if (failure.empty()) return std::nullopt;
  throw Malformed(failure +
                  ". Replay them through the maker's driver, and record its PointCloud2 topic");
}

/// The user's file goes before what the scanner tells, and that before any other.
void calibrate(SpinningModel& model, const PacketProbe& probe) {
  for (const CalibrationText& text : probe.calibrations) {
    if (!text.is_named && !model.beams_origin.empty() && !model.beams.empty()) return;
    try {
      std::vector<Beam> beams = parse_beams(text.text);
      // RoboSense's files for 16 lasers may go on with rows of zeros.
      while (beams.size() > model.lasers && beams.back().elevation_deg == 0) beams.pop_back();
      if (beams.size() != model.lasers) {
        throw Malformed(fmt::format("it gives {} lasers, and a {} has {}", beams.size(), model.name,
                                    model.lasers));
      }
      for (std::size_t i = 0; i < model.beams.size(); ++i) {
        if (beams[i].height_m == 0) beams[i].height_m = model.beams[i].height_m;
      }
      model.beams = std::move(beams);
      model.beams_origin = text.origin;
    } catch (const Malformed& cause) {
      if (!text.is_named) continue;
      throw Malformed(fmt::format(
          "{} is not their table of angles, as {}. Give one row a laser, of its number, its "
          "elevation and its azimuth in degrees, or Velodyne's YAML file",
          text.origin, cause.what()));
    }
  }
}

void tell_of_beams(const SpinningModel& model, DrivenTopic& driven) {
  const std::string scanner = model.maker + " " + model.name;
  if (model.beams.empty()) {
    throw Malformed(fmt::format(
        "they are a {}'s, and lack its table of angles. Name the unit's file with --set "
        "lidar.calibration=FILE",
        scanner));
  }
  const bool are_usual = model.beams_origin.empty();
  driven.findings = {
      {"scanner", scanner},
      {"beams", are_usual ? "the model's usual angles" : "from " + model.beams_origin}};
  if (!are_usual) return;
  const std::string text = fmt::format(
      "The recording lacks the unit's own table of angles, so the usual one of a {} is used",
      scanner);
  if (model.units_differ) {
    driven.warnings.add(Fault::kAnglesAssumed, text);
  } else {
    driven.warnings.note(text);
  }
}

/// For showing progress.
std::int64_t count_sweeps(const SpinningModel& model, const PacketProbe& probe) {
  if (std::ssize(probe.packets) > 2 * probe.messages) return probe.topic->messages;
  double ticks = 0;
  std::optional<int> earlier;
  for (const Bytes packet : probe.packets) {
    if (!is_data_packet(model.layout, packet)) continue;
    const int azimuth =
        load<std::uint16_t>(&packet[model.layout.first_azimuth_at], model.layout.big_endian);
    ticks += (azimuth - earlier.value_or(azimuth) + 72'000) % 36'000;
    earlier = azimuth;
  }
  return probe.in_all(ticks / 36'000);
}

std::optional<DrivenTopic> drive_spinning(const PacketProbe& probe) {
  std::optional<SpinningModel> model = spinning_model_of(probe);
  if (!model) return std::nullopt;
  calibrate(*model, probe);
  DrivenTopic driven{.name = probe.topic->name,
                     .messages = count_sweeps(*model, probe),
                     .start = [model] { return spinning_driver(*model); },
                     .maker = model->maker};
  tell_of_beams(*model, driven);
  return driven;
}

/// Unlike a bag, a capture of several scanners needs no choice. An IMU's packets are known only by
/// their size, so they must come from that scanner.
void keep_one_scanner(std::vector<DrivenTopic>& topics, const std::string& requested) {
  auto chosen = std::ranges::find(topics, make_topic(requested, "", {}).name, &DrivenTopic::name);
  if (requested.empty()) chosen = std::ranges::find(topics, false, &DrivenTopic::is_imu);
  if (chosen == topics.end()) return;
  const std::string name = chosen->name;
  const auto scanners = std::ranges::count(topics, false, &DrivenTopic::is_imu);
  if (requested.empty() && scanners > 1) {
    chosen->warnings.add(Fault::kDroppedData,
                         fmt::format("Of {} scanners only the first, {}, is used; choose another "
                                     "with --set lidar.topic=NAME",
                                     scanners, name));
  }
  std::erase_if(topics, [&](const DrivenTopic& one) {
    return one.is_imu ? shared_namespace(one.name, name) == 0 : one.name != name;
  });
}

}  // namespace

PacketDrivers find_packet_drivers(Container& bag, const std::vector<Path>& files,
                                  const Settings::Lidar& settings) {
  PacketDrivers drivers;
  bool is_capture = true;
  for (const PacketProbe& probe : probe_packets(bag, files, settings.calibration)) {
    is_capture = is_capture && probe.topic->encoding == Encoding::kBare;
    try {
      if (probe.packets.empty() && !probe.damage.empty() && probe.status_packets.empty()) {
        throw Malformed(probe.damage + ". Check the file, and the driver that published them");
      }
      if (probe.packets.empty()) continue;
      for (const auto maker : {drive_livox, drive_spinning, drive_ouster}) {
        if (auto driven = maker(probe)) {
          drivers.topics.push_back(std::move(*driven));
          break;
        }
      }
    } catch (const Malformed& cause) {
      if (!drivers.obstacle.empty()) continue;
      drivers.obstacle = fmt::format("holds raw packets on {} that cannot be read: {}.",
                                     probe.topic->name, cause.what());
    }
  }
  if (is_capture) keep_one_scanner(drivers.topics, settings.topic);
  return drivers;
}

}  // namespace lissom
