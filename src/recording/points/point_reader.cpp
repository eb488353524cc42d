#include "recording/points/point_reader.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr float kLargest = std::numeric_limits<float>::max();
/// Sweeps that ask for equal room get one another's memory again, and not fresh pages.
constexpr std::size_t kReserveStep = 1024;

/// Above 0 and finite, so that no limit lets a point at the origin or at infinity through.
float squared_limit(double range_m) {
  return static_cast<float>(
      std::clamp<double>(range_m * range_m, std::numeric_limits<float>::min(), kLargest));
}

const Column* intensity_column(const PointTable& table) {
  for (const char* name : {"intensity", "reflectivity", "reflectance", "signal", "i"}) {
    if (const Column* column = table.find(name)) return column;
  }
  return nullptr;
}

const Column* laser_column(const PointTable& table) {
  for (const char* name : {"ring", "line", "channel", "laser_id", "laser_number", "laser"}) {
    if (const Column* column = table.find(name)) return column;
  }
  return nullptr;
}

bool names_a_time(std::string name) {
  constexpr std::array<std::string_view, 15> kWords{
      "t",    "ts", "dt",   "toffset", "sec",  "secs",  "seconds", "ms",
      "msec", "us", "usec", "ns",      "nsec", "nsecs", "nanosec"};
  if (name == "offset" || contains(name, "time") || contains(name, "stamp")) return true;
  std::ranges::replace(name, '_', ' ');
  const std::vector<std::string_view> words = words_of(name);
  return std::ranges::find_first_of(words, kWords) != words.end();
}

}  // namespace

PointReader::PointReader(double min_range_m, double max_range_m)
    : min_squared_(squared_limit(min_range_m)), max_squared_(squared_limit(max_range_m)) {}

void PointReader::read_times(const PointTable& table, const std::string& field) {
  const Column* column = field.empty() ? nullptr : table.find(field);
  if (column == nullptr) {
    times_.clear();
    return;
  }
  table.read(*column, times_);
  // Some drivers split a time into two integers, as in time_sec and time_nsec.
  const std::size_t unit = field.rfind("sec");
  if (unit == std::string::npos) return;
  for (const char* nano : {"n", "nano"}) {
    const Column* rest = table.find(std::string(field).insert(unit, nano));
    if (rest == nullptr) continue;
    table.read(*rest, nanoseconds_);
    for (std::size_t i = 0; i < times_.size(); ++i) times_[i] += nanoseconds_[i] * 1e-9;
  }
}

CountedSweep PointReader::read(const PointTable& table, const std::string& time_field) {
  read_times(table, time_field);
  if (const Column* column = intensity_column(table)) {
    table.read(*column, intensities_);
  } else {
    intensities_.assign(table.size(), 0);
  }
  if (const Column* column = laser_column(table)) {
    table.read(*column, lasers_);
  } else {
    lasers_.assign(table.size(), 0);
  }
  const auto [first, stride] = table.positions(positions_);
  const std::size_t size = table.size();
  CountedSweep sweep;
  sweep.returns.reserve((size / kReserveStep + 1) * kReserveStep);
  sweep.returns.resize(size);

  // Held in locals, as the compiler must assume that any store may change a member.
  LidarReturn* const returns = sweep.returns.data();
  const float* const intensities = intensities_.data();
  const float* const lasers = lasers_.data();
  double* const times = times_.empty() ? nullptr : times_.data();
  const float min_squared = min_squared_;
  const float max_squared = max_squared_;
  std::int64_t points = 0;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const char* point = first + i * stride;
    const auto x = load<float>(point);
    const auto y = load<float>(point + sizeof(float));
    const auto z = load<float>(point + 2 * sizeof(float));
    const float squared = x * x + y * y + z * z;
    const bool in_range = squared >= min_squared && squared <= max_squared;  // False for NaN.
    if (!in_range) {
      if (squared > 0 && squared <= kLargest) ++points;
      continue;
    }
    returns[kept].position = {x, y, z};
    if (std::abs(intensities[i]) <= kLargest) returns[kept].intensity = intensities[i];
    if (lasers[i] > 0 && lasers[i] < UINT8_MAX)
      returns[kept].laser = static_cast<std::uint8_t>(lasers[i]);
    if (times != nullptr) times[kept] = times[i];
    ++kept;
  }
  sweep.points = points + static_cast<std::int64_t>(kept);
  sweep.returns.resize(kept);
  if (times != nullptr) times_.resize(kept);
  return sweep;
}

std::vector<std::string> time_fields_of(const PointTable& table) {
  std::vector<std::string> fields;
  for (const Column& column : table.columns()) {
    if (names_a_time(column.name)) fields.push_back(column.name);
  }
  // A part of a split time is read with its whole seconds, and alone only as a last resort.
  std::stable_partition(fields.begin(), fields.end(), [](const auto& name) {
    return !contains(name, "nsec") && !contains(name, "nanosec");
  });
  return fields;
}

}  // namespace lissom
