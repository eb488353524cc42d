#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "recording/points/point_table.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

struct CountedSweep : Sweep {
  std::int64_t points = 0;  ///< Finite and not at the origin, whether in range or not.
  std::uint8_t lidar = 0;   ///< As its returns have it, if there are any.
};

/// Takes the usable returns out of point tables.
class PointReader {
 public:
  PointReader(double min_range_m, double max_range_m);

  /// The returns in range, in their stored order and not yet timed.
  CountedSweep read(const PointTable& table, const std::string& time_field);

  /// The time field's value for each of those returns. Empty if the table has no such field.
  std::vector<double>& times() { return times_; }

 private:
  void read_times(const PointTable& table, const std::string& field);

  float min_squared_;
  float max_squared_;
  std::vector<float> positions_;
  std::vector<float> intensities_;
  std::vector<float> lasers_;
  std::vector<double> times_;
  std::vector<double> nanoseconds_;
};

/// The fields that may hold the points' times, the likeliest first.
std::vector<std::string> time_fields_of(const PointTable& table);

}  // namespace lissom
