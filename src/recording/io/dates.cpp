#include "recording/io/dates.hpp"

#include <algorithm>
#include <chrono>

#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::size_t kSecondsAt = 17;

/// A "0" stands for any digit, a "-" for a slash too, and a "t" for a blank too.
bool starts_as(std::string_view text, std::string_view pattern) {
  return text.size() >= pattern.size() &&
         std::ranges::equal(pattern, text.substr(0, pattern.size()), [](char wanted, char letter) {
           if (wanted == '0') return letter >= '0' && letter <= '9';
           return letter == wanted || (wanted == '-' && letter == '/') ||
                  (wanted == 't' && (letter == ' ' || letter == '_'));
         });
}

bool starts_with_a_date(std::string_view text) {
  return starts_as(text, "0000-00-00t00:00:00");
}

/// From "z", "+02", "-0530" or "+02:00". A zone's name is passed over: several share one.
std::optional<int> minutes_ahead_of_utc(std::string_view zone) {
  zone = trimmed(zone, " abcdefghijklmnopqrstuvwxyz");
  if (zone.empty()) return 0;
  std::string digits(zone.substr(1));
  std::erase(digits, ':');
  const auto number = number_in<unsigned>(digits);
  if (!number || digits.size() > 4 || (zone[0] != '+' && zone[0] != '-')) return std::nullopt;
  const auto minutes =
      static_cast<int>(digits.size() > 2 ? *number / 100 * 60 + *number % 100 : *number * 60);
  return zone[0] == '+' ? minutes : -minutes;
}

}  // namespace

std::optional<long double> seconds_in_date(std::string_view text) {
  if (!starts_with_a_date(text)) return std::nullopt;
  const auto part = [&](std::size_t from, std::size_t digits) {
    return *number_in<unsigned>(text.substr(from, digits));
  };
  const std::size_t zone_at =
      std::min(text.size(), text.find_first_not_of("0123456789.,", kSecondsAt));
  const auto second = number_in_cell(std::string(text.substr(kSecondsAt, zone_at - kSecondsAt)));
  const auto ahead = minutes_ahead_of_utc(text.substr(zone_at));
  const auto date = std::chrono::year(static_cast<int>(part(0, 4))) /
                    std::chrono::month(part(5, 2)) / std::chrono::day(part(8, 2));
  if (!second || !ahead || !date.ok()) return std::nullopt;
  const std::int64_t days = std::chrono::sys_days(date).time_since_epoch().count();
  const std::int64_t minutes = (days * 24 + part(11, 2)) * 60 + part(14, 2) - *ahead;
  return static_cast<long double>(minutes) * 60 + *second;
}

std::string with_dates_closed_up(std::string_view row) {
  constexpr std::size_t kHourAt = 11;
  std::string closed(row);
  for (std::size_t colon = closed.find(':', kHourAt + 2); colon != std::string::npos;
       colon = closed.find(':', colon + 1)) {
    const std::size_t start = colon - kHourAt - 2;
    if (!starts_with_a_date(std::string_view(closed).substr(start))) continue;
    closed[start + kHourAt - 1] = 't';
    const std::size_t end = closed.find_first_not_of("0123456789.", start + kSecondsAt);
    if (end == std::string::npos || closed[end] != ' ') continue;
    // A reading may follow with its sign, but not with a colon or with leading zeros.
    std::string_view rest = std::string_view(closed).substr(end + 1);
    const std::string_view word = rest.substr(0, rest.find_first_of(" \t,;|\""));
    const bool is_offset = word.size() > 4 && (word[0] == '+' || word[0] == '-') &&
                           word.size() == (starts_as(word.substr(1), "00:00") ? 6 : 5) &&
                           (word.size() == 6 || starts_as(word.substr(1), "0000"));
    if (is_offset || word == "z" || word == "utc" || word == "gmt") closed.erase(end, 1);
  }
  return closed;
}

}  // namespace lissom
