#include "recording/drivers/beam_table.hpp"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <cmath>
#include <map>
#include <numbers>

#include "recording/io/bytes.hpp"
#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

using NumberedBeams = std::map<long double, Beam>;

NumberedBeams beams_in_yaml(std::string_view text) {
  constexpr float kDegreesARadian = 180 / std::numbers::pi_v<float>;
  NumberedBeams beams;
  try {
    for (const YAML::Node& laser : YAML::Load(std::string(text))["lasers"]) {
      const auto value = [&](const char* key) { return laser[key] ? laser[key].as<float>() : 0; };
      beams[laser["laser_id"].as<int>()] = {laser["vert_correction"].as<float>() * kDegreesARadian,
                                            -value("rot_correction") * kDegreesARadian,
                                            value("vert_offset_correction"),
                                            value("horiz_offset_correction"),
                                            value("dist_correction"),
                                            value("dist_correction_x"),
                                            value("dist_correction_y")};
    }
  } catch (const YAML::Exception& cause) {
    throw Malformed(fmt::format("its list of lasers is broken ({})", cause.msg));
  }
  return beams;
}

/// Empty unless all its cells are numbers.
std::vector<long double> numbers_in_row(std::string_view row) {
  std::vector<long double> numbers;
  for (const std::string& cell : cells_of(row, separator_of(row))) {
    const auto number = number_in_cell(cell);
    if (!number) return {};
    numbers.push_back(*number);
  }
  return numbers;
}

/// Rows that are no numbers are titles or checksums. One that was meant as a beam is missed, as the
/// count of lasers then differs from the scanner's.
NumberedBeams beams_in_rows(std::string_view text) {
  NumberedBeams beams;
  std::size_t width = 0;
  bool azimuth_first = false;
  while (!text.empty()) {
    const std::string row = lower_case(take_line(text));
    const std::vector<long double> numbers = numbers_in_row(row);
    if (beams.empty() && contains(row, "elev")) azimuth_first = row.find("azim") < row.find("elev");
    if (numbers.size() != 2 && numbers.size() != 3) continue;
    if (beams.empty()) width = numbers.size();
    if (numbers.size() != width) throw Malformed("its rows differ in their number of columns");
    const auto angle = [&](bool is_last) {
      return static_cast<float>(std::clamp(numbers[width - (is_last ? 1 : 2)], -1e3L, 1e3L));
    };
    beams[width == 3 ? numbers[0] : beams.size()] = {angle(azimuth_first), angle(!azimuth_first)};
  }
  return beams;
}

bool is_possible(const Beam& beam) {
  constexpr float kMostOffsetM = 10;
  const float offsets_m = std::abs(beam.height_m) + std::abs(beam.left_m) +
                          std::abs(beam.range_offset_m) + std::abs(beam.near_offset_forward_m) +
                          std::abs(beam.near_offset_sideways_m);
  return std::abs(beam.elevation_deg) <= 90 && std::abs(beam.azimuth_deg) <= 180 &&
         offsets_m < kMostOffsetM;
}

}  // namespace

std::vector<Beam> beams_at(std::span<const float> elevations_deg,
                           std::span<const float> azimuths_deg) {
  std::vector<Beam> beams;
  for (const float elevation_deg : elevations_deg) {
    beams.push_back({elevation_deg,
                     azimuths_deg.empty() ? 0 : azimuths_deg[beams.size() % azimuths_deg.size()]});
  }
  return beams;
}

std::vector<Beam> parse_beams(std::string_view text) {
  std::vector<Beam> beams;
  for (const auto& [number, beam] :
       contains(text, "vert_correction") ? beams_in_yaml(text) : beams_in_rows(text)) {
    if (!is_possible(beam)) {
      throw Malformed(fmt::format("the figures of its laser {} cannot be true", beams.size() + 1));
    }
    beams.push_back(beam);
  }
  return beams;
}

}  // namespace lissom
