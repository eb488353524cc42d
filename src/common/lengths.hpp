#pragma once

#include <fmt/core.h>

#include <string>

namespace lissom {

/// "4 mm", "12 cm", "1.3 m" or "41 m".
inline std::string length_in_words(double metres) {
  if (metres < 0.0495) return fmt::format("{:.0f} mm", metres < 0.001 ? 1 : 1000 * metres);
  if (metres < 0.995) return fmt::format("{:.0f} cm", 100 * metres);
  return fmt::format("{:.{}f} m", metres, metres < 9.95 ? 1 : 0);
}

}  // namespace lissom
