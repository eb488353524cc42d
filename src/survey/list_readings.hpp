#pragma once

#include <string>
#include <vector>

#include "settings/settings.hpp"
#include "survey/survey.hpp"

namespace lissom::survey {

/// One way to understand a list's numbers. The map decides among them.
struct ListReading {
  std::vector<ControlPoint> points;
  bool is_swapped = false;  ///< North comes first.
  bool contradicts_header = false;
  std::string note = {};  ///< On a unit that was not stated.

  [[nodiscard]] Vector3 middle() const;
};

/// Of control.file, the likeliest first. Throws UsageError if the file cannot be read, or no
/// reading lies in the CRS.
std::vector<ListReading> read_list(const Settings& settings);

}  // namespace lissom::survey
