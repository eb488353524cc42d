#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace lissom {

/// Unix time from a date and time of ISO 8601 in lower case, such as "2011-09-26 13:08:24.957" or
/// "2024-05-01t10:00:00,5+02:00". One without an offset is taken to be in UTC.
std::optional<long double> seconds_in_date(std::string_view text);

/// Takes the blanks out of each such date, so that it stays in one cell of a row.
std::string with_dates_closed_up(std::string_view row);

}  // namespace lissom
