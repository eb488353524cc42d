#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace lissom {

/// The time, the accelerometer's three axes, then the gyroscope's.
constexpr std::size_t kImuRoles = 7;
constexpr std::size_t kAccelRole = 1;
constexpr std::size_t kGyroRole = 4;

// All take text in lower case.

/// A heading's letters, without its unit: "acc_x [m/s2]" and "acc_x_m_s2" both give "accx".
std::string letters_of(std::string_view heading);
std::optional<std::size_t> role_of(std::string_view heading);
/// Whether it may be of a filter's output, such as an acceleration without gravity.
bool names_a_derived_reading(std::string_view heading);
/// Radians a second in the unit of turn rates that the text names. Nothing if it names none.
std::optional<double> turn_rate_unit_in(std::string_view text);
/// Takes the blanks out of units in brackets, as in "ax [m s^-2]".
std::string with_units_closed_up(std::string_view row);

}  // namespace lissom
