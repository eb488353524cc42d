#include "recording/points/point_reader.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "recording/io/words.hpp"

namespace lissom {
namespace {

const Column* intensity_column(const PointTable& table) {
  for (const char* name : {"intensity", "reflectivity", "reflectance", "signal", "i"}) {
    if (const Column* column = table.find(name)) return column;
  }
  return nullptr;
}

}  // namespace

PointReader::PointReader(double min_range_m, double max_range_m)
    : min_squared_(static_cast<float>(min_range_m * min_range_m)),
      max_squared_(static_cast<float>(max_range_m * max_range_m)) {}

void PointReader::read_times(const PointTable& table, const std::string& field) {
  const Column* column = field.empty() ? nullptr : table.find(field);
  if (column == nullptr) {
    times_.clear();
    return;
  }
  table.read(*column, times_);
  // Some drivers split a time into two integers, as in time_sec and time_nsec.
  if (!field.ends_with("sec")) return;
  if (const Column* rest = table.find(field.substr(0, field.size() - 3) + "nsec")) {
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
  const auto [first, stride] = table.positions(positions_);
  const bool timed = !times_.empty();
  constexpr float kLargest = std::numeric_limits<float>::max();

  CountedSweep sweep;
  sweep.returns.reserve(table.size());
  std::size_t kept = 0;
  for (std::size_t i = 0; i < table.size(); ++i) {
    const char* point = first + i * stride;
    const Vector3f position(load<float>(point), load<float>(point + 4), load<float>(point + 8));
    const float squared = position.squaredNorm();
    const bool is_return = squared > 0 && squared <= kLargest;  // False for NaN.
    if (!is_return) continue;
    ++sweep.points;
    if (squared < min_squared_ || squared > max_squared_) continue;
    const float intensity = intensities_[i];
    sweep.returns.push_back({position, 0, std::abs(intensity) <= kLargest ? intensity : 0});
    if (timed) times_[kept++] = times_[i];
  }
  times_.resize(kept);
  return sweep;
}

std::vector<std::string> time_fields_of(const PointTable& table) {
  std::vector<std::string> fields;
  for (const Column& column : table.columns()) {
    const std::string& name = column.name;
    if (name == "t" || name == "ts" || contains(name, "time") || contains(name, "stamp")) {
      fields.push_back(name);
    }
  }
  // A part of a split time is read with its whole seconds, and alone only as a last resort.
  std::ranges::stable_partition(fields, [](const auto& name) { return !name.ends_with("nsec"); });
  return fields;
}

}  // namespace lissom
