#pragma once

#include <array>
#include <cmath>

#include "sensors/measurements.hpp"

namespace lissom {

/// Along one level axis, under an open sky. That of the height is twice this. Zero if unknown.
constexpr double usual_sigma_m(Fix::Quality quality) {
  constexpr std::array kSigmasM{0.0, 1.5, 0.6, 0.25, 0.012};
  return kSigmasM.at(static_cast<std::size_t>(quality));
}

/// Receivers without a position give zeros or NaN.
inline bool is_on_earth(const Fix& fix) {
  constexpr double kHighestM = 1e5;
  return std::abs(fix.latitude_deg) <= 90 && std::abs(fix.longitude_deg) <= 360 &&
         (fix.latitude_deg != 0 || fix.longitude_deg != 0) &&
         std::abs(fix.height_m.value_or(0)) < kHighestM;
}

}  // namespace lissom
