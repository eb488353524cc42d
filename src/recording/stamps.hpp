#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <string_view>

namespace lissom {

constexpr std::int64_t kSecondNs = 1'000'000'000;
/// Stamps are held within this, the year 2109, so that the sum of any two fits in 64 bits.
constexpr std::int64_t kMaxStampNs = 4'400'000'000 * kSecondNs;

constexpr std::int64_t bounded_stamp(std::int64_t stamp_ns) {
  return std::clamp(stamp_ns, -kMaxStampNs, kMaxStampNs);
}

/// A long double keeps Unix time to the nanosecond, where a double would not.
inline std::int64_t nanoseconds_of(long double time_s) {
  constexpr auto kBound = static_cast<long double>(kMaxStampNs);
  return std::isnan(time_s) ? 0 : std::llround(std::clamp(time_s * kSecondNs, -kBound, kBound));
}

constexpr double seconds_of(std::int64_t time_ns) {
  return static_cast<double>(time_ns) / kSecondNs;
}

struct TimeUnit {
  long double seconds = 1;
  std::string_view name = "s";
};

/// The unit in which `value` comes nearest to `typical_s`. Units are a thousand apart, so the
/// answer is right while the true time is within a factor of 30 of the typical one.
inline TimeUnit time_unit_of(double value, double typical_s) {
  constexpr std::array<TimeUnit, 4> kUnits{{{1, "s"}, {1e-3L, "ms"}, {1e-6L, "µs"}, {1e-9L, "ns"}}};
  return std::ranges::min(kUnits, {}, [&](const TimeUnit& unit) {
    return std::abs(std::log(value * unit.seconds / typical_s));
  });
}

}  // namespace lissom
