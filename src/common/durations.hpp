#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string>

namespace lissom {

/// "7.3 s", "2 min 05 s" or "1 h 07 min".
inline std::string duration_in_words(double seconds) {
  const long whole = std::lround(seconds);
  if (whole < 60) return fmt::format("{:.1f} s", seconds);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole % 3600 / 60);
}

}  // namespace lissom
