#pragma once

#include <optional>
#include <string>
#include <vector>

#include "geometry/pose.hpp"
#include "recording/io/folders.hpp"

namespace lissom {

struct ListedPoint {
  std::string name;
  /// East, north and height, if the header says which is which. Otherwise as they stand.
  Vector3 values;
  bool is_check = false;
};

/// A surveyor's list of points, with no meaning given to its numbers.
struct ControlList {
  std::vector<ListedPoint> points;
  bool names_its_axes = false;
  bool is_in_degrees = false;
  /// By the header. Zero for a foot that may be either.
  std::optional<double> unit_m = {};
  std::optional<double> height_unit_m = {};
};

/// Throws UsageError, which names the line and the cause.
ControlList read_control_list(const Path& file);

}  // namespace lissom
